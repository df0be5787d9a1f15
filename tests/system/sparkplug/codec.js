// Answers each line of JSON: {"decode": base64} with a payload, and {"encode": payload} with base64.
"use strict";

const readline = require("readline");
const sparkplug = require("sparkplug-payload").get("spBv1.0");

/**
 * Turns the library's 64-bit integers into numbers.
 * @param {string} key
 * @param {any} value
 * @returns {any}
 */
function plain(key, value) {
  return typeof value?.toNumber === "function" ? value.toNumber() : value;
}

/**
 * @param {{decode?: string, encode?: object}} request
 * @returns {object | string}
 */
function answer(request) {
  if (request.decode !== undefined) {
    return sparkplug.decodePayload(Buffer.from(request.decode, "base64"));
  }
  return Buffer.from(sparkplug.encodePayload(request.encode)).toString("base64");
}

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  console.log(JSON.stringify(answer(JSON.parse(line)), plain));
});
