// node pyodide.mjs RUNTIME FOLDER: runs FOLDER/run.py in Pyodide, in which FOLDER is /work.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [runtime, folder] = process.argv.slice(2);
// For a file that it lacks, Pyodide would turn to the internet.
globalThis.fetch = (address) => Promise.reject(new Error(`${address} is not in ${runtime}`));
const { loadPyodide } = await import(pathToFileURL(join(runtime, "pyodide.mjs")));
const pyodide = await loadPyodide({ indexURL: runtime });
await pyodide.loadPackage(["numpy", "scipy"]);
pyodide.FS.mkdir("/work");
pyodide.FS.mount(pyodide.FS.filesystems.NODEFS, { root: folder }, "/work");
try {
  pyodide.runPython(readFileSync(join(folder, "run.py"), "utf8"));
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
