// The browser's two stores, either of which may be switched off or full.

function store(name) {
  const attempt = (use) => {
    try {
      return use(window[name]);
    } catch {
      return null;
    }
  };
  return {
    read: (slot) => attempt((storage) => storage.getItem(slot)),
    /** Whether it was kept. */
    write: (slot, text) => attempt((storage) => storage.setItem(slot, text)) !== null,
    remove: (slot) => attempt((storage) => storage.removeItem(slot)),
  };
}

export const ofTab = store("sessionStorage");
export const ofBrowser = store("localStorage");
