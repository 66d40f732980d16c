// The API explorer: a form for each operation in openapi.json.

import { apiUrl, fetchJson } from "./api.js";
import { byId, element, hint, table } from "./dom.js";
import { quoteForShell } from "./format.js";

const MAX_CHARACTERS_SHOWN = 50000;
const spec = await fetchJson("openapi.json");

/** Returns the properties of a schema, which may be a reference or missing. */
function propertiesOf(schema) {
  const resolved = schema?.$ref ? spec.components.schemas[schema.$ref.split("/").pop()] : schema;
  return resolved?.properties ?? {};
}

function describeType(schema) {
  const itemMembers = Object.keys(propertiesOf(schema.items)).join(", ");
  if (itemMembers) return `list of {${itemMembers}}`;
  const alternatives = schema.enum ?? [schema.type ?? "any"].flat();
  return alternatives.join(" | ");
}

/** Appends a folded table of a schema's members, if it has any. */
function appendMembers(parent, title, schema) {
  const members = Object.entries(propertiesOf(schema));
  if (!members.length) return;
  const rows = members.map(([name, member]) => [name, describeType(member), member.description]);
  const list = table(title, ["member", "type", "meaning"], rows, { wrap: true });
  parent.append(element("details", {}, element("summary", {}, title), list));
}

/** Returns a parameter with its `control`, which holds its example, and the `node` that has the label too. */
function createField(id, parameter) {
  const { schema } = parameter;
  const choices = schema.enum ?? (schema.type === "boolean" ? ["true", "false"] : null);
  const control = choices
    ? element("select", { id }, new Option("", ""), ...choices.map((choice) => new Option(choice)))
    : element("input", { id });
  control.value = schema.examples?.[0] ?? "";
  const label = element("label", { for: id }, parameter.name);
  return { parameter, control, node: element("div", {}, label, control, hint(parameter.description ?? "")) };
}

/** Returns the `mediaType`, the `schema` and an `editor` with the example of an operation's body, or null. */
function createBody(operation) {
  const [firstContent] = Object.entries(operation.requestBody?.content ?? {});
  if (!firstContent) return null;
  const [mediaType, { schema, example }] = firstContent;
  const editor = element("textarea", { rows: 8, spellcheck: false, "aria-label": `Body (${mediaType})` });
  editor.value = typeof example === "string" ? example : (JSON.stringify(example, null, 2) ?? "");
  return { mediaType, schema, editor };
}

/** Returns the URL that the fields' present values make of a path such as /v1/tables/{name}. */
function urlOf(path, fields) {
  function valuesIn(location) {
    const located = fields.filter((field) => field.parameter.in === location);
    return Object.fromEntries(located.map((field) => [field.parameter.name, field.control.value]));
  }

  const filledPath = path.slice(1).replace(/\{(\w+)\}/, (_, name) => encodeURIComponent(valuesIn("path")[name]));
  return apiUrl(filledPath, valuesIn("query"));
}

function curlCommand(url, body) {
  const command = `curl ${quoteForShell(url)}`;
  if (!body) return command;
  return `${command} -H 'Content-Type: ${body.mediaType}' --data-binary ${quoteForShell(body.editor.value)}`;
}

/** Sends a request, and returns the status and the beginning of its response as text. */
async function sendAndDescribe(url, method, body) {
  const fetchOptions = body ? { method, headers: { "Content-Type": body.mediaType }, body: body.editor.value } : {};
  try {
    const response = await fetch(url, fetchOptions);
    let text = await response.text();
    if (response.headers.get("Content-Type").includes("json")) text = JSON.stringify(JSON.parse(text), null, 2);
    return `${response.status} ${response.statusText}\n\n${text.slice(0, MAX_CHARACTERS_SHOWN)}`;
  } catch {
    return "The service cannot be reached.";
  }
}

/** Returns the folded form by which one operation can be tried. */
function createOperationForm(path, method, operation) {
  const parameters = operation.parameters ?? [];
  const fields = parameters.map((parameter) => createField(`${operation.operationId}-${parameter.name}`, parameter));
  const body = createBody(operation);
  const commandOutput = element("pre", { class: "curl", hidden: "" });
  const responseOutput = element("pre", { class: "answer", tabindex: 0, "aria-live": "polite", hidden: "" });

  const form = element("form", {}, element("p", {}, operation.description));
  form.append(element("div", { class: "parameters" }, ...fields.map((field) => field.node)));
  if (body) {
    form.append(element("p", {}, `Body (${body.mediaType})`), body.editor);
    appendMembers(form, "Members of the body", body.schema);
  }
  appendMembers(form, "Members of the answer", Object.values(operation.responses[200].content)[0].schema);
  form.append(element("p", {}, element("button", { class: "primary" }, "Send")), commandOutput, responseOutput);

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const url = urlOf(path, fields);
    commandOutput.textContent = curlCommand(url, body);
    responseOutput.textContent = await sendAndDescribe(url, method, body);
    commandOutput.hidden = false;
    responseOutput.hidden = false;
  });
  const summary = element("summary", {}, element("code", {}, `${method} ${path}`), ` ${operation.summary}`);
  return element("details", { class: "route" }, summary, form);
}

for (const [path, operations] of Object.entries(spec.paths)) {
  for (const [method, operation] of Object.entries(operations)) {
    byId("routes").append(createOperationForm(path, method.toUpperCase(), operation));
  }
}
