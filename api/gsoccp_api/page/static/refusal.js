// Why something was not done, in words for the user.

/**
 * `status` is 0 when the server gave no answer, and undefined when the page itself refused.
 * `span` is the `[start, end]` of the fault in a control's text, which only the page's own refusals know.
 */
export class Refusal extends Error {
  constructor(detail, { status, field, position, span } = {}) {
    super(detail);
    Object.assign(this, { status, field: field ?? "", position: position ?? null, span });
  }

  get isPassing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

/** A handler for `catch`. A call that was called off needs no word, and any other error is a fault of the page. */
export const ifRefused = (handle) => (error) => {
  if (error instanceof Refusal) return handle(error);
  if (error.name !== "AbortError") throw error;
};
