package cardapp

// yubicoOATH follows Yubico's YKOATH protocol, which gives meanings of its own to several ISO instructions.
// Its tags ignore the constructed bit, so data that holds a key or a code is masked whole.
var yubicoOATH = application{
	name: "OATH",
	aids: []string{"A0000005272101"},
	base: &plain,
	tags: commonTags,
	instructions: index([]instruction{
		{ins: 0x01, name: "PUT", command: body{meaning: "name and key", format: opaque, secret: allSecret}},
		{ins: 0x02, name: "DELETE", command: opaqueBody},
		{ins: 0x03, name: "SET CODE", command: body{meaning: "access key", format: opaque, secret: allSecret}},
		{ins: 0x04, only: withP1P2(0xDEAD), name: "RESET", traits: slow},
		{ins: 0x05, name: "RENAME", command: opaqueBody},
		{ins: 0xA1, name: "LIST", response: opaqueBody},
		{ins: 0xA2, name: "CALCULATE", p2: oathForm, command: opaqueBody, response: oathCodes, traits: slow},
		{ins: 0xA3, name: "VALIDATE", command: opaqueBody, response: opaqueBody},
		{ins: 0xA4, only: selector{0x0000, 0xFFFE}, name: "CALCULATE ALL", p2: oathForm, command: opaqueBody, response: oathCodes},
		{ins: 0xA4, only: withP1(selectByName), name: "SELECT", addressing: selecting, command: opaqueBody, response: opaqueBody},
		{ins: 0xA5, name: "SEND REMAINING", response: body{meaning: "more names or codes", format: opaque, secret: allSecret}},
	}),
}

var (
	oathForm  = parameter{values: codes{{0, "full response"}, {1, "truncated response"}}, quiet: true}
	oathCodes = body{meaning: "one-time codes", format: opaque, secret: allSecret}
)

// yubicoOTP carries the requests of a YubiKey's two keyboard slots, all in one instruction.
var yubicoOTP = application{
	name: "YubiKey OTP",
	aids: []string{"A0000005272001"},
	base: &plain,
	tags: commonTags,
	instructions: index([]instruction{
		// 30 and 38 are the HMAC challenges, whose answers often serve as keys.
		{ins: 0x01, only: selector{0x3000, 0xF700}, name: "OTP REQUEST", p1: otpRequest,
			command: body{format: opaque, secret: allSecret}, response: body{format: opaque, secret: allSecret}, traits: slow},
		{ins: 0x01, name: "OTP REQUEST", p1: otpRequest, command: body{format: opaque, secret: allSecret}, response: opaqueBody},
	}),
}

var otpRequest = parameter{values: codes{
	{0x01, "configure slot 1"}, {0x03, "configure slot 2"}, {0x10, "serial number"}, {0x30, "HMAC with slot 1"}, {0x38, "HMAC with slot 2"},
}}
