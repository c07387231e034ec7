// Bundles a consumer program into one file, for an image that needs no node_modules.
import { build } from 'esbuild';

const [entry = 'consumers/main.ts', outfile = 'dist/consumer.mjs'] = process.argv.slice(2);

await build({
  entryPoints: [entry],
  outfile,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'esm',
  // The default entry reads its WebAssembly from a file beside it, and the native CRC is optional.
  alias: { '@platformatic/wasm-utils': '@platformatic/wasm-utils/bundled' },
  external: ['@node-rs/crc32'],
  banner: {
    js: "import{createRequire as __createRequire}from'node:module';const require=__createRequire(import.meta.url);",
  },
});
