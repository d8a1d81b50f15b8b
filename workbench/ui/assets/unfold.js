// A tab that is clicked low in the window would open out of sight, so the page scrolls up to it.
function unfold({ target }) {
  const tab = target.closest?.('[data-testid="stMain"] [role="tab"]');
  if (tab && tab.getBoundingClientRect().top > 0.6 * innerHeight) setTimeout(() => tab.scrollIntoView({ block: "start", behavior: "smooth" }), 50);
}

export default function () {
  if (!window.workbenchUnfold) document.addEventListener("click", (window.workbenchUnfold = unfold), { capture: true });
}
