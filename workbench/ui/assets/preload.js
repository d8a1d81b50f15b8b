// Loads plotly while the user reads a page without charts, so that the next page has its charts sooner.
export default function ({ data }) {
  const load = () => (touchedWithin(500) ? setTimeout(load, 250) : requestIdleCallback(() => loadPlotly(data.library).catch(() => {})));
  if (window.requestIdleCallback) window.workbenchPreload ??= setTimeout(load, 500);
}
