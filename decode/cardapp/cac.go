package cardapp

// cac is the Common Access Card, whose applets follow NISTIR 6887 (GSC-IS 2.1). Hosts send its commands in class 00 or 80.
var cac = application{
	name: "CAC",
	aids: []string{"A000000079", "A000000116"},
	base: &plain,
	tags: commonTags,
	instructions: index([]instruction{
		{ins: 0x36, class: anyClass, name: "GET CERTIFICATE", response: opaqueBody},
		// Nothing tells a signature from a deciphered key.
		{ins: 0x42, class: anyClass, name: "SIGN OR DECRYPT", p1: parameter{values: codes{{0x80, "more to come"}}},
			command: opaqueBody, response: body{format: opaque, secret: allSecret}},
		{ins: 0x4C, class: anyClass, name: "GET ACR", response: opaqueBody},
		{ins: 0x52, class: anyClass, name: "READ BUFFER", addressing: byBufferOffset,
			command: body{meaning: "buffer (1 tags, 2 values) and length", format: opaque}, response: opaqueBody},
		{ins: 0x56, class: anyClass, name: "GET PROPERTIES", response: opaqueBody},
	}),
}
