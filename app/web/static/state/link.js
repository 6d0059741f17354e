// A ticket and its market as a link. They travel after the #, which a browser sends to no server.

import { valuationDay } from "../market/fields.js";
import { withOffset } from "../text/times.js";
import { update } from "./session.js";
import { tidy } from "./shape.js";
import { desk, replaceMarket, state } from "./store.js";

const PREFIX = "#ticket=";

const through = (data, stream) => new Response(new Blob([data]).stream().pipeThrough(stream));

export async function linkToTicket() {
  const { pair, market: own, ticket } = desk();
  const market = { ...own, valuation_time: withOffset(own.valuation_time ?? "", valuationDay(own)) };
  const json = JSON.stringify({ pair, markets: { [pair]: market }, tickets: { [pair]: ticket } });
  const bytes = new Uint8Array(await through(json, new CompressionStream("deflate")).arrayBuffer());
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  const code = text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
  return `${location.origin}${location.pathname}${PREFIX}${code}`;
}

async function decoded(code) {
  try {
    const bytes = Uint8Array.from(atob(code.replaceAll("-", "+").replaceAll("_", "/")), (each) => each.charCodeAt(0));
    return tidy(await through(bytes, new DecompressionStream("deflate")).json());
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
