"""Find the travel times between the places of a spreadsheet.

`source.TravelSource` chooses among a constant speed, a matrix in a file, a road network and a
server of the Open Source Routing Machine (OSRM). Points are (longitude, latitude). Matrices are in
minutes and kilometres, with origins as rows, and hold NaN where a place cannot be reached.

A road network is read by `graphml`, or by `osm` from an `extract` under the rules of `car_profile`.
The network consists of `streets` and the `turns` between them. `snapping` moves places onto the
streets, and `network` finds the paths.
"""
