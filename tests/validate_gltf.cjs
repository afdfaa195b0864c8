// Prints the errors and warnings of Khronos's validator for each file, as JSON.
const { validateBytes } = require("gltf-validator");
const { readFileSync } = require("fs");

Promise.all(process.argv.slice(2).map((path) => validateBytes(new Uint8Array(readFileSync(path))))).then((reports) =>
  console.log(JSON.stringify(reports.flatMap((report) => report.issues.messages.filter((each) => each.severity < 2)))),
);
