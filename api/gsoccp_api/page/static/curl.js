// A submission as a command for a POSIX shell. The key is named, never written out.

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;
const asText = (value) => (typeof value === "object" ? JSON.stringify(value) : value);

export function curlCommand({ path, text, file, options }, needsKey) {
  const url = new URL(path, document.baseURI);
  url.username = url.password = "";
  for (const [name, value] of Object.entries({ ...options, wait: 60 })) url.searchParams.set(name, asText(value));
  const type = options ? "application/octet-stream" : "application/json";
  const lines = [`curl -sS ${quote(url.href)}`, `-H ${quote(`Content-Type: ${type}`)}`];
  if (needsKey) lines.push('-H "Authorization: Bearer $GSOCCP_API_KEY"');
  lines.push(`--data-binary ${file ? quote(`@./${file.name}`) : hereDocument(text)}`);
  return `${lines.join(" \\\n  ")}\n`;
}

/** Unlike an argument it may be of any length, and with its delimiter quoted the shell expands nothing in it. */
function hereDocument(text) {
  let delimiter = "JSON";
  while (text.includes(delimiter)) delimiter += "_END";
  return `@- <<'${delimiter}'\n${text.trimEnd()}\n${delimiter}`;
}
