"""Writing GeoJSON files with geometries that a memory layer cannot hold."""

import json


def geojson(path, geometries, properties=None):
    features = [{"type": "Feature", "geometry": shape, "properties": properties or {}} for shape in geometries]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)
