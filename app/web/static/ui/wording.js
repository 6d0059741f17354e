// The page's names for things.

export const PRODUCTS = {
  vanilla: "Vanilla",
  forward: "Forward",
  digital: "Digital",
  knock_out: "Knock-out",
  knock_in: "Knock-in",
  kiko: "KIKO",
  one_touch: "One-touch",
  no_touch: "No-touch",
  target_forward: "Target forward",
  accumulator: "Accumulator",
  average: "Average",
};
export const MODELS = {
  vanna_volga: "Vanna-Volga",
  black_scholes: "Black-Scholes",
  heston: "Heston",
  local_vol: "Local vol",
  local_stochastic_vol: "Local-stochastic",
};
export const ATTENUATIONS = { first_exit: "First exit time", survival: "Survival" };
export const CONSTRAINTS = { a_equals_c: "a = c, b = 0", b_c_half_a: "b = c = a/2", none: "a, b, c free" };
export const HESTON = { v0: "v₀", kappa: "κ", theta: "θ", vol_of_vol: "Vol of vol", rho: "ρ" };
export const RAMPS = { linear: "Linear", smooth: "Smooth" };
export const PAY_AT = { expiry: "At expiry", hit: "At hit" };
export const CUTS = {
  new_york: "New York",
  tokyo: "Tokyo",
  london: "London",
  ecb: "ECB",
  budapest: "Budapest",
  warsaw: "Warsaw",
  istanbul: "Istanbul",
  mexico_city: "Mexico City",
  seoul: "Seoul",
  mumbai: "Mumbai",
  taipei: "Taipei",
  beijing: "Beijing",
  jakarta: "Jakarta",
  manila: "Manila",
  kuala_lumpur: "Kuala Lumpur",
  sao_paulo: "São Paulo",
  santiago: "Santiago",
  bogota: "Bogotá",
  lima: "Lima",
};
export const SMILES = { polynomial: "Polynomial", arbitrage_free: "Arbitrage-free", vanna_volga: "Vanna-Volga" };
export const WINGS = { rr25: "25Δ RR", bf25: "25Δ BF", rr10: "10Δ RR", bf10: "10Δ BF" };
export const LEVELS = { strike: "Strike", lower_barrier: "Lower barrier", upper_barrier: "Upper barrier" };
/** The terms that can be solved for. */
export const SOLVABLE = { ...LEVELS, target: "Target", leverage: "Leverage", knock_in_level: "Knock-in level" };
export const LAST_PAYMENTS = { capped: "Up to the target", full: "In full", none: "Nothing" };

/** A label in the middle of a sentence. KIKO keeps its capitals. */
export const inSentence = (label) => label.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());
export const STATUSES = { live: "Live", awaiting_settlement: "Awaiting settlement", closed: "Closed" };
export const EVENTS = {
  hit_lower: "Hit the lower barrier",
  hit_upper: "Hit the upper barrier",
  exercised: "Exercised",
  lapsed: "Lapsed",
  redeemed: "Redeemed",
};
