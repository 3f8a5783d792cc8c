// A submission as a command for a POSIX shell. The key is named, never written out.

const quote = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curlCommand({ path, body, type }, needsKey) {
  const url = new URL(path, document.baseURI);
  url.username = url.password = "";
  url.searchParams.set("wait", "60");
  const lines = [`curl -sS ${quote(url.href)}`, `-H ${quote(`Content-Type: ${type}`)}`];
  if (needsKey) lines.push('-H "Authorization: Bearer $GSOCCP_API_KEY"');
  lines.push(`--data-binary ${body instanceof File ? quote(`@./${body.name}`) : hereDocument(body)}`);
  return `${lines.join(" \\\n  ")}\n`;
}

/** Unlike an argument it may be of any length, and with its delimiter quoted the shell expands nothing in it. */
function hereDocument(text) {
  let delimiter = "JSON";
  while (text.includes(delimiter)) delimiter += "_END";
  return `@- <<'${delimiter}'\n${text.trimEnd()}\n${delimiter}`;
}
