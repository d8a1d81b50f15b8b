// Stands before each component's script. The page has one thread: the user's hand goes first, and drawings take turns.
const turns = (window.workbenchTurns ??= watchHand({ last: Promise.resolve(), down: false, touched: -Infinity }));

function watchHand(state) {
  const touch = (event) => Object.assign(state, { down: event.buttons > 0, touched: performance.now() });
  for (const type of ["pointerdown", "pointerup", "pointercancel", "keydown", "popstate"]) addEventListener(type, touch, true);
  addEventListener("pointermove", (event) => state.down && touch(event), true);
  return state;
}

// Whether the user has done anything within so many milliseconds. A press counts for longer, but its end may go unseen.
function touchedWithin(time) {
  return performance.now() - turns.touched < time + (turns.down ? 2000 : 0);
}

// Each drawing is on screen before the next begins. A hidden page is never painted.
function inTurn(drawing) {
  const painted = () => new Promise((resolve) => (requestAnimationFrame(() => setTimeout(resolve)), setTimeout(resolve, 100)));
  const drawn = turns.last.then(drawing);
  turns.last = drawn.then(painted, painted);
  return drawn;
}
