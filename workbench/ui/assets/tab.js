// Tells the server which browser and which tab this is. Each loading of a page has an id, and a tab keeps its last few.
const randomId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

function identity() {
  const load = randomId();
  try {
    const loads = [load, ...(sessionStorage.workbenchLoads?.split(" ") ?? [])].slice(0, 5);
    sessionStorage.workbenchLoads = loads.join(" ");
    const reloaded = performance.getEntriesByType("navigation")[0]?.type === "reload";
    return { browser: (localStorage.workbenchBrowser ??= randomId()), loads, reloaded };
  } catch {
    return { browser: load, loads: [load], reloaded: false }; // the browser refuses storage
  }
}

export default function ({ setStateValue }) {
  setStateValue("identity", (window.workbenchTab ??= identity()));
}
