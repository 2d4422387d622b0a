"""The largest input that is read. Anything past a limit is refused, never cut short."""

STREAMED_BYTES = 16 * 2**30  # tables, XML, ns-2 and BonnMotion, after decompression
LOADED_BYTES = 256 * 2**20  # JSON, GML, workbooks and scenarios, which are held in memory whole
COPIED_BYTES = 4 * 2**30  # what GDAL reads, which is copied first
GZIP_RATIO = 300  # zip too; real files shrink 5 to 50 times
GZIP_RATIO_FROM_BYTES = 16 * 2**20  # smaller contents may have any ratio
LINE_CHARACTERS = 32 * 2**20  # one line, or one stretch of XML without a new element
NESTING = 64  # XML elements or GML lists
TABLE_ROWS = 20_000_000
TRACK_SAMPLES = 50_000_000
FEATURES = 1_000_000  # of a map, after `tags`
OSM_NODES = 5_000_000  # in XML or JSON that is read for its buildings
BUILDINGS = 20_000  # after `crop`; a city district has a few thousand
NODES = 20_000
LINKS = 200_000
SITE_SPAN_M = 100_000  # the world is flat, and the Earth drops 200 m over 50 km
