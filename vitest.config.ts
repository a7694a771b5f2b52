import { defineConfig } from "vitest/config"

/** Suites that need more than a bare checkout: recordings, loopback stand-ins, or Redis and Chromium. */
const suites = ["recordings", "venues", "services"]

export default defineConfig({
  ssr: { resolve: { conditions: ["source", "node"] } },
  test: {
    testTimeout: 120_000,
    hookTimeout: 120_000,
    projects: [
      {
        extends: true,
        test: {
          name: "unit",
          include: ["test/**/*.test.ts", "examples/**/*.test.ts"],
          exclude: suites.map((suite) => `test/${suite}/**`)
        }
      },
      ...suites.map((name) => ({ extends: true as const, test: { name, include: [`test/${name}/**/*.test.ts`] } }))
    ]
  }
})
