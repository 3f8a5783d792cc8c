// Calls the public API. Paths are relative, so the page also works under a proxy's prefix.

import { askForKey, currentKey } from "./key.js";

/** A refusal. `status` is 0 when the server gave no answer, and undefined when the page itself refused. */
export class Refusal extends Error {
  constructor(detail, { status, field, position } = {}) {
    super(detail);
    Object.assign(this, { status, field: field ?? "", position: position ?? null });
  }

  get isPassing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

/** The successful response. A 401 waits for the user to give a key, and the call is then made again. */
export async function call(path, { body, type = "application/json", method = body ? "POST" : "GET", signal } = {}) {
  for (;;) {
    const key = currentKey();
    const headers = { ...(body && { "Content-Type": type }), ...(key && { Authorization: `Bearer ${key}` }) };
    const response = await fetch(path, { method, headers, body, signal }).catch((error) => {
      throw signal?.aborted ? error : new Refusal("The server cannot be reached.", { status: 0 });
    });
    if (response.ok) return response;
    if (response.status !== 401) throw await refusalOf(response);
    if (key === currentKey()) await askForKey();
  }
}

export async function callJson(path, options) {
  const response = await call(path, options);
  return response.json().catch((error) => {
    throw options?.signal?.aborted ? error : new Refusal("The server's answer was cut off.", { status: 0 });
  });
}

export const jobPath = (id) => `jobs/${encodeURIComponent(id)}`;

async function refusalOf(response) {
  const problem = await response.json().catch(() => ({}));
  const detail = problem.detail ?? `The server answered ${response.status} ${response.statusText}.`;
  return new Refusal(detail, { ...problem, status: response.status });
}
