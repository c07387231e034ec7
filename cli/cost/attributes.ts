/** The value at a dotted path of a resource. A block is an object in synthesized JSON, and a list of one in a plan. */
export function attributeAt(values: unknown, path: string): unknown {
  return path.split('.').reduce((value: unknown, key) => {
    const block: unknown = Array.isArray(value) ? value[0] : value;
    return typeof block === 'object' && block !== null ? Reflect.get(block, key) : undefined;
  }, values);
}
