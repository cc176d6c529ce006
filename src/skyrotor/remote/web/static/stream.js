// The pushed status. Silence counts as a lost connection, for Wi-Fi seldom says goodbye.

const SILENCE_MS = 2000;
const OPENING_MS = 5000;
const RETRY_MS = 500;

export function followStatus(onStatus, onLost) {
  const address = new URL("api/stream", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address);
  let watchdog = setTimeout(giveUp, OPENING_MS);

  function giveUp() {
    clearTimeout(watchdog);
    socket.onmessage = socket.onclose = null;
    socket.close();
    onLost();
    setTimeout(followStatus, RETRY_MS, onStatus, onLost);
  }

  socket.onclose = giveUp;
  socket.onmessage = (message) => {
    clearTimeout(watchdog);
    watchdog = setTimeout(giveUp, SILENCE_MS);
    onStatus(JSON.parse(message.data));
  };
}
