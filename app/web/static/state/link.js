// A ticket and its market as a link. They travel after the #, which a browser sends to no server.

import { valuationDay } from "../market/fields.js";
import { withOffset } from "../text/times.js";
import { update } from "./session.js";
import { tidy } from "./shape.js";
import { desk, replaceMarket, state } from "./store.js";

const PREFIX = "#ticket=";

/** A Response could gather the chunks, but Firefox reports its failure as uncaught even where it is caught. */
async function through(data, stream) {
  const chunks = [];
  const gathering = new WritableStream({ write: (chunk) => void chunks.push(chunk) });
  await new Blob([data]).stream().pipeThrough(stream).pipeTo(gathering);
  return new Blob(chunks);
}

export async function linkToTicket() {
  const { pair, market: own, ticket } = desk();
  const market = { ...own, valuation_time: withOffset(own.valuation_time ?? "", valuationDay(own)) };
  const json = JSON.stringify({ pair, markets: { [pair]: market }, tickets: { [pair]: ticket } });
  const packed = await through(json, new CompressionStream("deflate"));
  const bytes = new Uint8Array(await packed.arrayBuffer());
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const code = text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return `${location.origin}${location.pathname}${PREFIX}${code}`;
}

async function decoded(code) {
  try {
    const bytes = Uint8Array.from(atob(code.replaceAll("-", "+").replaceAll("_", "/")), (each) => each.charCodeAt(0));
    const unpacked = await through(bytes, new DecompressionStream("deflate"));
    return tidy(JSON.parse(await unpacked.text()));
  } catch {
    return null;
  }
}

/** Takes the ticket out of the address, if there is one, so that a reload does not undo later edits. */
export async function openLink() {
  if (!location.hash.startsWith(PREFIX)) return;
  const shared = await decoded(location.hash.slice(PREFIX.length));
  history.replaceState(null, "", "#price");
  const pair = shared?.pair;
  if (!shared?.markets[pair] || !shared.tickets[pair]) {
    update({ news: "That link is damaged or cut short, so this is not its ticket. Ask for it again." });
    return;
  }
  const taken = (kind) => ({ ...state[kind], [pair]: shared[kind][pair] });
  replaceMarket({ ...state, pair, markets: taken("markets"), tickets: taken("tickets") }, "opening a link");
  update({ news: `This ticket and its ${pair} market came from a link. Your own is under Replaced markets.` });
}
