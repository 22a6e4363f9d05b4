const form = document.querySelector("form"), {file, several} = form.dataset;
const fields = [...form.querySelectorAll("input")], rows = [...form.querySelectorAll("tr[data-point]")];
const rooms = [...form.querySelectorAll("section")], chooser = form.querySelector("select");
const {date, meter} = form.elements;
const key = "optled sheet " + document.title + rows.map(row => row.dataset.room + row.dataset.point).join();
const LUX_IN_A_FOOT_CANDLE = 10.764;

const typed = row => [...row.querySelectorAll("input")].map(one => one.value.trim().replace(",", "."));

function doubt(row) {
  const [on, off] = typed(row), net = on - off, [lux, low, high] = ["lux", "low", "high"].map(name => +row.dataset[name]);
  const fits = value => !(value < low || value > high);
  if ([...row.querySelectorAll("input")].some(one => !one.validity.valid)) return "Type a number, such as 455 or 455.5.";
  if (on === "") return "";
  if (net < 0) return "It reads more with the lights off. Are the two swapped?";
  if (fits(net)) return "";
  const hint = fits(net * LUX_IN_A_FOOT_CANDLE) ? "Is the meter set to foot-candles?"
    : net > high && off === "" ? "If there is daylight, read it with the lights off too."
    : "Check the place, the shadows and the number.";
  return `${Math.round(net)} lx is far ${net < low ? "under" : "over"} the forecast of ${lux} lx. ${hint} If it is right, keep it.`;
}

function warn(row) {
  row.nextElementSibling.firstElementChild.textContent = doubt(row);
}

function keep() {
  // A phone may drop the page between two readings. Some refuse storage to a page from a file.
  try { localStorage.setItem(key, JSON.stringify({values: fields.map(one => one.value), room: chooser?.selectedIndex})); } catch {}
}

function show(at) {
  if (!chooser) return;
  chooser.selectedIndex = at;
  rooms.forEach((room, index) => {
    const own = [...room.querySelectorAll("tr[data-point]")], read = own.filter(row => typed(row)[0]);
    room.classList.toggle("away", index != at);
    chooser.options[index].text = `${room.dataset.name} (${read.length} of ${own.length} read)`;
  });
}

function go(at) {
  show(at);
  keep();
  chooser.scrollIntoView();
}

let kept = {};
try { kept = JSON.parse(localStorage.getItem(key)) || {}; } catch {}
kept.values?.forEach((value, at) => fields[at].value = value);
const now = new Date();
// A date that was kept from a mere look at the sheet is not the day of the visit.
if (!rows.some(row => typed(row)[0])) date.value = new Date(now - now.getTimezoneOffset() * 60000).toISOString().slice(0, 10);
rows.forEach(warn);
show(kept.room || 0);

form.oninput = keep;
// Not while typing, when every number is too low at first.
form.onchange = event => {
  const row = event.target.closest("tr");
  if (row) warn(row);
  show(chooser?.selectedIndex);
};
form.querySelectorAll("[data-go]").forEach(button => button.onclick = () => go(+button.dataset.go));
// The browser cannot point at a wrong field in a room that is not shown.
form.addEventListener("invalid", () => {
  const room = form.querySelector("input:invalid").closest("section");
  if (room) show(rooms.indexOf(room));
}, true);
// A phone's Go key would save a file after every reading.
form.onkeydown = event => {
  if (event.key != "Enter" || !fields.includes(event.target)) return;
  event.preventDefault();
  event.target.blur();
  fields[fields.indexOf(event.target) + 1]?.focus();
};
form.onsubmit = event => {
  event.preventDefault();
  const text = name => '"' + name.replace(/(^|[;\t])(?=[\s'"]*[=+\-@])/g, "$1'").replaceAll('"', '""') + '"';
  const lines = rows.map(row => [
    ...(several ? [text(row.dataset.room)] : []), row.dataset.point, ...typed(row), date.value, text(meter.value.trim()),
  ].join());
  const link = document.createElement("a"), head = "\ufeff" + (several ? "room," : "") + "point,lux,lights_off,date,meter";
  link.href = URL.createObjectURL(new Blob([[head, ...lines, ""].join("\n")], {type: "text/csv"}));
  link.download = file;
  link.click();
};
