package ccid

// sec1210 is known from the one escape that libccid sends it, on a serial line.
var sec1210 = profile{
	name:    "sec1210",
	models:  []model{{0x0424, 0x1202, "Microchip SEC1210"}},
	escapes: [][]escape{sec1210Escapes},
}

// What escape 06 does is not published: the driver only looks for an answer.
var sec1210Escapes = []escape{{prefix: "\x06", name: "driver's probe for a SEC1210", size: 1, probe: true}}
