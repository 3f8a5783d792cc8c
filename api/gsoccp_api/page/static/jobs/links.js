// A job's place in the address bar.

export const jobInAddress = () => new URLSearchParams(location.search).get("job") || null;

export const jobLink = (id) => `${location.origin}${location.pathname}?${new URLSearchParams({ job: id })}`;
