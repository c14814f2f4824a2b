// Talking to welltrace. Addresses are relative, so each carries the token that the page's own has.

const GONE = "The workbench has stopped. Start `welltrace review` again, and open the address that it prints.";
// The version of each site file that this page was made from. A change to any other is refused.
const seen = JSON.parse(document.body.dataset.seen);

export const address = (path, query) => `${path}?${new URLSearchParams(query)}`;

export async function request(path, options) {
  const response = await fetch(path, options).catch(() => Promise.reject(new Error(GONE)));
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Error(typeof body.detail === "string" ? body.detail : `It was refused (${response.status}).`);
}

export const get = async (path, query = {}) => (await request(address(path, query))).json();

export async function post(path, body = {}) {
  const options = { method: "POST", headers: { "Content-Type": "application/json" } };
  return (await request(path, { ...options, body: JSON.stringify({ ...body, seen }) })).json();
}

let saving = Promise.resolve();

/** Write to the site file. Changes go one after another, since each needs the version that the last left. */
export function save(path, body) {
  const saved = saving.then(async () => {
    const answer = await post(path, body);
    Object.assign(seen, answer.seen);
    dispatchEvent(new Event("saved"));
    return answer;
  });
  saving = saved.catch(() => {});
  return saved;
}

/** Runs `work` for the latest call alone, one at a time. `work` is told whether it has been overtaken. */
export function latest(work) {
  let waiting = null;
  let running = null;
  async function drain() {
    try {
      while (waiting) {
        const given = waiting;
        waiting = null;
        await work(...given, () => waiting !== null);
      }
    } finally {
      running = null;
    }
  }
  return (...given) => {
    waiting = given;
    return (running ??= drain());
  };
}
