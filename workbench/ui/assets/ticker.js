// Asks for a live page's next frame, once the last is drawn and the user's hand is still.
const UNANSWERED = 3000;
const LONGEST_REST = 1000;

export default function ({ data, parentElement: ticker, setTriggerValue }) {
  const [{ asked }, arrived] = [ticker, performance.now()];
  const wait = (time) => (clearTimeout(ticker.timer), (ticker.timer = setTimeout(ask, time)));
  function ask() {
    if (!ticker.isConnected) return;
    if (touchedWithin(200)) return wait(50);
    ticker.asked = performance.now();
    setTriggerValue("tick", true);
    wait(UNANSWERED);
  }
  clearTimeout(ticker.timer);
  Object.assign(ticker, { asked: null, data });
  // A slow browser rests for as long as a frame took, and so shows fewer frames rather than falling behind.
  setTimeout(async () => {
    await turns.last;
    const took = performance.now() - (asked ?? arrived);
    if (data.pace && ticker.data === data) wait(Math.max(data.pace - took, asked ? Math.min(took, LONGEST_REST) : 0));
  });
}
