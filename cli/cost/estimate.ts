import type { Price, Prices } from './prices.ts';
import { Attributes, type Charge, type CostedResource, RULES, UNKNOWN } from './rules.ts';
import { BY_USE, isFree } from './usage.ts';

export type { CostedResource } from './rules.ts';

export const HOURS_PER_MONTH = 730;

export interface CostLine extends Charge {
  readonly address: string;
  readonly price: Price;
  readonly monthlyUsd: number;
}

export interface Unpriced {
  readonly address: string;
  readonly reason: string;
}

export interface Estimate {
  /** The sum of the lines, each rounded to cents. */
  readonly monthlyUsd: number;
  readonly lines: readonly CostLine[];
  readonly leftOut: {
    /** Kinds of charge that depend on traffic or stored data. */
    readonly byUse: readonly string[];
    /** Resources that may cost something, and that could not be priced. */
    readonly unpriced: readonly Unpriced[];
  };
}

/** What the resources cost in a month by existing. */
export function estimateCost(resources: readonly CostedResource[], prices: Prices): Estimate {
  const results = resources.flatMap((resource) => priceResource(resource, resources, prices));
  const lines = results.filter((result) => 'monthlyUsd' in result);
  const byUse = new Set(resources.flatMap(({ type }) => (Object.hasOwn(BY_USE, type) && BY_USE[type]) || []));
  return {
    monthlyUsd: totalOf(lines),
    lines,
    leftOut: { byUse: [...byUse].sort(), unpriced: results.filter((result) => 'reason' in result) },
  };
}

export function totalOf(lines: readonly { readonly monthlyUsd: number }[]): number {
  return cents(lines.reduce((sum, { monthlyUsd }) => sum + monthlyUsd, 0));
}

interface PlannedResource {
  readonly address: string;
  readonly type: string;
  readonly mode?: string;
  readonly deposed?: string;
  readonly change: { readonly actions: readonly string[]; readonly before: unknown; readonly after: unknown };
}

export interface CostDifference {
  readonly beforeUsd: number;
  readonly afterUsd: number;
  readonly differenceUsd: number;
  /** Addresses of the changed resources that could not be priced, before or after. */
  readonly unpriced: string[];
}

/** The month before and after a plan, from all of its `resource_changes`, those without a change too. */
export function costDifference(resourceChanges: readonly PlannedResource[], prices: Prices): CostDifference {
  const managed = resourceChanges.filter(({ mode, deposed }) => mode !== 'data' && !deposed);
  const estimate = (side: 'before' | 'after'): Estimate =>
    estimateCost(
      managed.flatMap(({ address, type, change }) => (change[side] ? { address, type, values: change[side] } : [])),
      prices,
    );
  const [before, after] = [estimate('before'), estimate('after')];
  const unpriced = new Set([...before.leftOut.unpriced, ...after.leftOut.unpriced].map(({ address }) => address));
  const changed = managed.filter(({ change }) => !change.actions.includes('no-op')).map(({ address }) => address);
  return {
    beforeUsd: before.monthlyUsd,
    afterUsd: after.monthlyUsd,
    differenceUsd: cents(after.monthlyUsd - before.monthlyUsd),
    unpriced: changed.filter((address) => unpriced.has(address)),
  };
}

function priceResource(
  { address, type, values }: CostedResource,
  all: readonly CostedResource[],
  prices: Prices,
): (CostLine | Unpriced)[] {
  const rule = Object.hasOwn(RULES, type) ? RULES[type] : undefined;
  if (!rule) {
    return isFree(type) || Object.hasOwn(BY_USE, type) ? [] : [{ address, reason: `${type} has no price rule` }];
  }
  const attributes = new Attributes(values);
  const copies = attributes.get('for_each') === undefined ? attributes.number('count', 1) : Number.NaN;
  return rule(attributes, all).map(({ item, priceName, quantity: each }) => {
    const quantity = each * copies;
    if (Number.isNaN(quantity) || priceName.includes(UNKNOWN)) {
      return { address, reason: `${item}: its size or kind cannot be told from the configuration` };
    }
    const price = prices.get(priceName);
    if (!price) return { address, reason: `${item}: no list price; set cost.prices['${priceName}']` };
    const monthlyUsd = cents(quantity * price.usd * (price.per === 'hour' ? HOURS_PER_MONTH : 1));
    return { address, item, priceName, quantity, price, monthlyUsd };
  });
}

function cents(usd: number): number {
  return Math.round(usd * 100) / 100;
}
