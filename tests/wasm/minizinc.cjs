// @ts-check
// Drives a WebAssembly build of MiniZinc, from the npm package in the folder PACKAGE.
//
//     minizinc.cjs PACKAGE version
//     minizinc.cjs PACKAGE flatten MZNLIB [FLAG...] MODEL...   writes a .fzn beside each model
//     minizinc.cjs PACKAGE std FOLDER                          writes the standard library into FOLDER
"use strict";

const fs = require("node:fs");
const path = require("node:path");

/** @typedef {{wasmURL?: string, dataURL?: string, args?: string[], files?: Record<string, string>, outputFiles?: string[]}} Request */
/** @typedef {{type: string, code?: number, stdout?: string, stderr?: string, outputFiles?: Record<string, string | null>}} Reply */
/** @typedef {(request: Request) => Promise<Reply>} Send */

/**
 * The package's entry for Node runs a native MiniZinc, so this plays the browser to its web worker.
 * @param {string} dist
 * @returns {Promise<Send>}
 */
async function start(dist) {
  /** @type {(event: {data: Request}) => void} */
  let listener;
  /** @type {(reply: Reply) => void} */
  let answer;
  const file = path.join(dist, "minizinc-worker.js");
  const scope = {
    require,
    __dirname: dist,
    __filename: file,
    // Without it the build reads its files from the disk.
    fetch: undefined,
    addEventListener: (/** @type {string} */ _, /** @type {typeof listener} */ it) => (listener = it),
    postMessage: (/** @type {Reply} */ reply) => answer(reply),
  };
  new Function(...Object.keys(scope), fs.readFileSync(file, "utf8"))(...Object.values(scope));
  /** @type {Send} */
  const send = (data) =>
    new Promise((resolve) => {
      answer = (reply) => reply.type === (data.args ? "exit" : "ready") && resolve(reply);
      listener({ data });
    });
  await send({ wasmURL: path.join(dist, "minizinc.wasm"), dataURL: path.join(dist, "minizinc.data") });
  return send;
}

/**
 * @param {string} folder
 * @param {string} name what the build calls the folder
 * @returns {[string, string][]}
 */
function filesIn(folder, name) {
  return fs.readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const [file, inside] = [path.join(folder, entry.name), `${name}/${entry.name}`];
    return entry.isDirectory() ? filesIn(file, inside) : [[inside, fs.readFileSync(file, "utf8")]];
  });
}

/**
 * @param {Send} send
 * @param {string} library
 * @param {string[]} words flags for MiniZinc, and models
 * @returns {Promise<void>}
 */
async function flatten(send, library, words) {
  const flags = words.filter((word) => word.startsWith("-"));
  const solver = { id: "test.flat", name: "flat", version: "1", mznlib: "/minizinc/lib", executable: "-" };
  const files = { ...Object.fromEntries(filesIn(library, "lib")), "flat.msc": JSON.stringify(solver) };
  for (const model of words.filter((word) => !flags.includes(word))) {
    const reply = await send({
      files: { ...files, "model.mzn": fs.readFileSync(model, "utf8") },
      args: ["--solver", "/minizinc/flat.msc", ...flags, "-c", "model.mzn"],
      outputFiles: ["model.fzn"],
    });
    const flat = reply.outputFiles?.["model.fzn"];
    if (reply.code !== 0 || !flat) throw new Error(`${model}: ${reply.stderr ?? JSON.stringify(reply)}`);
    fs.writeFileSync(model.replace(/\.mzn$/, ".fzn"), flat);
  }
}

/**
 * Appends the bytes of one LZ4 block.
 * @param {Buffer} block
 * @param {number[]} out
 * @returns {void}
 */
function inflate(block, out) {
  let at = 0;
  const length = (/** @type {number} */ total) => {
    for (let more = total === 15; more; more = block[at++] === 255) total += block[at];
    return total;
  };
  while (at < block.length) {
    const token = block[at++];
    for (let left = length(token >> 4); left > 0; left--) out.push(block[at++]);
    if (at === block.length) break;
    const back = block[at++] + 256 * block[at++];
    for (let left = length(token & 15) + 4; left > 0; left--) out.push(out[out.length - back]);
  }
}

/**
 * The library is an Emscripten package: LZ4 blocks in one file, and their index in the worker's source.
 * @param {string} dist
 * @param {string} folder
 * @returns {void}
 */
function unpack(dist, folder) {
  const source = fs.readFileSync(path.join(dist, "minizinc-worker.js"), "utf8");
  const packed = fs.readFileSync(path.join(dist, "minizinc.data"));
  /** @type {number[][]} */
  const [offsets, sizes, compressed] = ["offsets", "sizes", "successes"].map((name) =>
    JSON.parse(new RegExp(`${name}:(\\[\\d[^\\]]*\\])`).exec(source)?.[1] ?? "no index"),
  );
  /** @type {number[]} */
  const bytes = [];
  offsets.forEach((offset, i) => {
    const block = packed.subarray(offset, offset + sizes[i]);
    if (compressed[i]) inflate(block, bytes);
    else bytes.push(...block);
  });
  const entry = /filename:"[^"]*\/minizinc\/std\/([^"]+)",start:([\de]+),end:([\de]+)/g;
  for (const [, name, first, end] of source.matchAll(entry)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), Buffer.from(bytes.slice(Number(first), Number(end))));
  }
}

/**
 * @param {string[]} args
 * @returns {Promise<void>}
 */
async function main([folder, command, place, ...words]) {
  const dist = path.resolve(folder, "dist");
  if (command === "std") unpack(dist, place);
  else if (command === "flatten") await flatten(await start(dist), place, words);
  else if (command === "version") console.log((await (await start(dist))({ args: ["--version"] })).stdout);
  else throw new Error(`unknown command ${command}`);
}

// The build sets the exit code itself, and may stop answering.
let status = 1;
process.on("exit", () => (process.exitCode = status));
main(process.argv.slice(2)).then(
  () => (status = 0),
  (error) => console.error(error.message),
);
