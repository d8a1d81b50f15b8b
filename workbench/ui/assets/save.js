// Has the browser save a file that the server has just made. A redrawing does not save it again.
export default function ({ data }) {
  if (window.workbenchSaved === data.serial) return;
  window.workbenchSaved = data.serial;
  const href = URL.createObjectURL(new Blob([Uint8Array.from(atob(data.content), (sign) => sign.charCodeAt(0))]));
  Object.assign(document.createElement("a"), { href, download: data.name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
