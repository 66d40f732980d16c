"""Put one job to any of the three interfaces: the command, HTTP or Python."""

from compare.calls import Call, Commands, Options, Request, TransformFile
from compare.jobs import Draw

COMMAND_NAMES = {"source": "from", "target": "to"}


def command_options(options: Options) -> list[str]:
    """Return options as the command's arguments. True is a switch, and a list repeats its option."""
    arguments = []
    for name, value in options.items():
        flag = "--" + COMMAND_NAMES.get(name, name.replace("_", "-"))
        if value is True:
            arguments.append(flag)
        elif isinstance(value, list):
            for item in value:
                arguments += [flag, str(item)]
        else:
            arguments += [flag, str(value)]
    return arguments


def transform_command(input_name: str, output_name: str, options: Options) -> Commands:
    return Commands([["transform", input_name, *command_options(options), "-o", output_name]])


def file_call(draw: Draw, input_name: str, output_name: str, options: Options, route: str = "file") -> Call:
    """Return a call that transforms one file: mostly by the command, and sometimes over HTTP or in Python.

    `route` is the last part of the HTTP path. Release 1.0.0 has `csv` and `geojson`, but not `file`.
    """
    interface = draw.weighted({"command": 75, "form": 12, "body": 6, "python": 7})
    path = f"/v1/transform/{route}"
    if interface == "command":
        return transform_command(input_name, output_name, options)
    if interface == "python":
        return TransformFile(input_name, output_name, options)
    if interface == "form" and route != "geojson":
        return Request("POST", path, options, form_files={"file": input_name}, output=output_name)
    content_types = {"csv": "text/csv", "geojson": "application/geo+json", "file": "application/octet-stream"}
    return Request("POST", path, options, body_file=input_name, content_type=content_types[route], output=output_name)
