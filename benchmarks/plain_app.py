"""The peer: the route that one would write with Flask, marshmallow and pyproj."""

from functools import lru_cache

import pyproj
from flask import Flask, request
from marshmallow import Schema, fields

app = Flask(__name__)


class Point(Schema):
    id = fields.String()
    east = fields.Float(required=True)
    north = fields.Float(required=True)


class Query(Point):
    source = fields.String(required=True)
    target = fields.String(required=True)


class Batch(Schema):
    source = fields.String(required=True)
    target = fields.String(required=True)
    points = fields.List(fields.Nested(Point), required=True)


QUERY, BATCH = Query(), Batch()


@lru_cache
def transformer(source: str, target: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


@app.get("/v1/transform")
def one() -> dict:
    given = QUERY.load(request.args)
    east, north = transformer(given["source"], given["target"]).transform(given["east"], given["north"])
    return {"source": given["source"], "target": given["target"], "points": [{"east": east, "north": north}]}


@app.post("/v1/transform")
def many() -> dict:
    given = BATCH.load(request.get_json())
    points = given["points"]
    moved = transformer(given["source"], given["target"]).transform(
        [p["east"] for p in points], [p["north"] for p in points]
    )
    answers = [{"id": p.get("id"), "east": east, "north": north} for p, east, north in zip(points, *moved, strict=True)]
    return {"source": given["source"], "target": given["target"], "points": answers}
