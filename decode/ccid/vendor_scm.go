package ccid

// spr532 is known from the one escape that libccid sends it.
var spr532 = profile{
	name:    "spr532",
	models:  []model{{0x04E6, 0xE003, "SCM SPR532"}},
	escapes: [][]escape{{{prefix: "\x80\x02\x00", name: "append the PIN without padding", size: 3}}},
}
