import { defineConfig } from "vite";

export default defineConfig({
  // Relative addresses let a proxy serve the console under a path.
  base: "./",
  logLevel: "warn",
  html: { cspNonce: "THREADBOX_NONCE" },
  build: {
    outDir: "../../dist/console",
    emptyOutDir: true,
    // The content security policy allows no data: address.
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 700,
    reportCompressedSize: false,
    license: { fileName: "LICENSES.md" },
  },
});
