// Uses the generated TypeScript client: node desk.js URL KEY. Prints what it saw, as JSON.
import createClient from "openapi-fetch";
import type { components, paths } from "./vv-pricer.js";

type Schemas = components["schemas"];

const [baseUrl, key] = process.argv.slice(2);
const client = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });

const quote = { expiry_years: 1, atm: 0.1685, rr25: -0.013, bf25: 0.0104, domestic_rate: 0.013, foreign_rate: 0.0203 };
const market: Schemas["Market"] = { pair: "USDCHF", spot: 1.0902, quotes: [quote] };
const onFixings = { notional: 1000, schedule: { years: [0.5, 1] } };
const trades: Schemas["PriceRequest"]["trade"][] = [
  { type: "vanilla", option: "call", strike: 1.09, notional: 1e6, expiry_years: 1 },
  { type: "digital", option: "put", strike: 1.05, payout: 1000, expiry_years: 1 },
  { type: "knock_out", option: "call", strike: 1.09, upper_barrier: 1.35, window: { end_years: 0.5 }, expiry_years: 1 },
  { type: "knock_in", option: "put", strike: 1.09, lower_barrier: 0.95, rebate: { amount: 0.01 }, expiry_years: 1 },
  { type: "kiko", option: "put", strike: 1.09, lower_barrier: 0.95, upper_barrier: 1.35, knock_in: "lower", expiry_years: 1 },
  { type: "one_touch", upper_barrier: 1.35, pay_at: "hit", expiry_years: 1 },
  { type: "no_touch", lower_barrier: 0.85, upper_barrier: 1.35, side: "sell", expiry_years: 1 },
  { type: "forward", strike: 1.1, notional: 1e6, notional_currency: "CHF", expiry_years: 1 },
  { type: "cash", currency: "USD", amount: 5000 },
  { type: "target_forward", option: "call", strike: 1.08, target: 0.2, last_payment: "full", ...onFixings },
  { type: "accumulator", option: "call", strike: 1.05, upper_barrier: 1.2, ...onFixings },
  { type: "average", option: "put", strike: 1.09, ...onFixings },
];

// @ts-expect-error: the types are exact enough to refuse a KIKO that does not say which barrier knocks in.
({ type: "kiko", option: "put" }) satisfies Schemas["PriceRequest"]["trade"];

async function price(trade: Schemas["PriceRequest"]["trade"]) {
  const { data, error } = await client.POST("/v1/price", { body: { market, trade } });
  if (error) throw new Error(error.detail);
  return data;
}

const prices: Record<string, number> = {};
for (const trade of trades) prices[trade.type] = (await price(trade)).price;
const whole = await client.POST("/v1/structure", { body: { market, trades } });

const forward = { type: "forward", pair: "USDCHF", strike: 1.1, notional: 1e6, notional_currency: "CHF", expiry_years: 1 } as const;
const held = { markets: [market], trades: [forward] };
const risk = await client.POST("/v1/portfolio/risk", { body: { ...held, report_currency: "CHF" } });
const stress = await client.POST("/v1/portfolio/scenarios", {
  body: { ...held, report_currency: "CHF", scenarios: [{ name: "up", shocks: [{ type: "spot", pair: "USDCHF", shift: 0.01 }] }] },
});
const day = await client.POST("/v1/portfolio/pnl", {
  body: { before: held, after: { markets: [{ ...market, spot: 1.0902 * 1.01 }] }, report_currency: "CHF" },
});
// A report may also come as CSV or a workbook, so its type includes text.
if (typeof risk.data !== "object" || typeof stress.data !== "object" || typeof day.data !== "object") {
  throw new Error("A report did not come as JSON.");
}
const reports = [risk.data.vega[0].vega, risk.data.value, stress.data.scenarios[0].pnl, day.data.total.spot];

const touch = { type: "one_touch", upper_barrier: 1.35, expiry_years: 1 } as const;
const fit = await client.POST("/v1/calibrations/{pair}", {
  params: { path: { pair: "USDCHF" } },
  body: { market, quotes: [{ trade: touch, bid: 0.155, ask: 0.161 }] },
});
if (fit.error) throw new Error(fit.error.detail);
const calibrated = await price(touch);

const { error } = await client.POST("/v1/price", {
  body: { market: { ...market, quotes: [{ ...quote, atm: 16.85 }] }, trade: touch },
});

console.log(
  JSON.stringify({
    prices,
    total: whole.data?.total.price,
    reports,
    versions: [fit.data.version, calibrated.model.calibration_version],
    calibrated_price: calibrated.price,
    error: [error?.status, error?.errors[0].field],
  }),
);
