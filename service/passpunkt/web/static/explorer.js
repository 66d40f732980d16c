// The API explorer, drawn from openapi.json.

import { address, ask, byId, element, shellWord, table } from "./common.js";

const spec = await ask("openapi.json");
const resolved = (schema) => (schema?.$ref ? spec.components.schemas[schema.$ref.split("/").pop()] : schema);

function members(title, schema) {
  const properties = Object.entries(resolved(schema)?.properties ?? {});
  const typeOf = (member) => {
    const inner = Object.keys(resolved(member.items)?.properties ?? {}).join(", ");
    return inner ? `list of {${inner}}` : (member.enum ?? [member.type ?? "any"].flat()).join(" | ");
  };
  const rows = properties.map(([name, member]) => [name, typeOf(member), member.description]);
  return rows.length ? [element("details", {}, element("summary", {}, title), table(title, ["member", "type", "meaning"], rows, { wrap: true }))] : [];
}

function field(id, parameter) {
  const choices = parameter.schema.enum ?? (parameter.schema.type === "boolean" ? ["true", "false"] : null);
  const control = choices ? element("select", { id }, new Option("", ""), ...choices.map((choice) => new Option(choice))) : element("input", { id });
  control.value = parameter.schema.examples?.[0] ?? "";
  const hint = element("p", { class: "hint" }, parameter.description ?? "");
  return { parameter, control, node: element("div", {}, element("label", { for: id }, parameter.name), control, hint) };
}

function route(path, method, operation) {
  const fields = (operation.parameters ?? []).map((parameter) => field(`${operation.operationId}-${parameter.name}`, parameter));
  const [type, content] = Object.entries(operation.requestBody?.content ?? {})[0] ?? [];
  const body = element("textarea", { rows: 8, spellcheck: false, "aria-label": `Body (${type})` });
  body.value = typeof content?.example === "string" ? content.example : (JSON.stringify(content?.example, null, 2) ?? "");
  const command = element("pre", { class: "curl", hidden: "" });
  const answer = element("pre", { class: "answer", tabindex: 0, "aria-live": "polite", hidden: "" });
  const form = element(
    "form",
    {},
    element("p", {}, operation.description),
    element("div", { class: "parameters" }, ...fields.map((one) => one.node)),
    ...(type ? [element("p", {}, `Body (${type})`), body, ...members("Members of the body", content.schema)] : []),
    ...members("Members of the answer", Object.values(operation.responses[200].content)[0].schema),
    element("p", {}, element("button", { class: "primary" }, "Send")),
    command,
    answer,
  );
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const values = (place) => Object.fromEntries(fields.filter((one) => one.parameter.in === place).map((one) => [one.parameter.name, one.control.value]));
    const url = address(path.slice(1).replace(/\{(\w+)\}/, (_, name) => encodeURIComponent(values("path")[name])), values("query"));
    command.textContent = `curl ${shellWord(url)}${type ? ` -H 'Content-Type: ${type}' --data-binary ${shellWord(body.value)}` : ""}`;
    try {
      const reply = await fetch(url, type ? { method, headers: { "Content-Type": type }, body: body.value } : {});
      const text = await reply.text();
      const shown = reply.headers.get("Content-Type").includes("json") ? JSON.stringify(JSON.parse(text), null, 2) : text;
      answer.textContent = `${reply.status} ${reply.statusText}\n\n${shown.slice(0, 50000)}`;
    } catch {
      answer.textContent = "The service cannot be reached.";
    }
    command.hidden = answer.hidden = false;
  });
  return element("details", { class: "route" }, element("summary", {}, element("code", {}, `${method} ${path}`), ` ${operation.summary}`), form);
}

for (const [path, operations] of Object.entries(spec.paths)) {
  for (const [method, operation] of Object.entries(operations)) byId("routes").append(route(path, method.toUpperCase(), operation));
}
