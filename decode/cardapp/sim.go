package cardapp

import (
	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/iso7816"
)

const gsmClass iso7816.Class = 0xA0

// gsm is the SIM of GSM 11.11, which has a class of its own and is never selected.
var gsm = application{
	name:  "SIM",
	class: gsmClass,
	base:  &plain,
	files: simFiles,
	tags:  uiccTags,
	statuses: []status{
		{0x9100, 0x91FF, "OK, proactive command waiting"},
		{0x9200, 0x920F, "OK after internal retries"},
		{0x9240, 0x9240, "memory problem"},
		{0x9300, 0x9300, "toolkit busy"},
		{0x9400, 0x9400, "no EF selected"},
		{0x9402, 0x9402, "address out of range"},
		{0x9404, 0x9404, "file or pattern not found"},
		{0x9408, 0x9408, "command does not suit the file"},
		{0x9802, 0x9802, "no CHV initialised"},
		{0x9804, 0x9804, "access denied, or wrong CHV with tries left"},
		{0x9808, 0x9808, "contradicts the CHV status"},
		{0x9810, 0x9810, "contradicts the invalidation status"},
		{0x9840, 0x9840, "CHV blocked"},
		{0x9850, 0x9850, "maximum value reached"},
		{0x9E00, 0x9EFF, "download error, response available"},
		{0x9F00, 0x9FFF, "OK, response available"},
	},
	instructions: index(append([]instruction{
		{ins: 0x04, class: proprietary, name: "INVALIDATE"},
		{ins: 0x20, class: proprietary, name: "VERIFY CHV", p2: chv, command: pinBody},
		{ins: 0x24, class: proprietary, name: "CHANGE CHV", p2: chv, command: pinBody},
		{ins: 0x26, class: proprietary, name: "DISABLE CHV", p2: chv, command: pinBody},
		{ins: 0x28, class: proprietary, name: "ENABLE CHV", p2: chv, command: pinBody},
		{ins: 0x2C, class: proprietary, name: "UNBLOCK CHV", p2: parameter{values: codes{{0, "CHV1"}, {2, "CHV2"}}, aside: true}, command: pinBody},
		{ins: 0x44, class: proprietary, name: "REHABILITATE"},
		{ins: 0x88, class: proprietary, name: "RUN GSM ALGORITHM", command: challenge, response: body{meaning: "SRES and Kc", format: opaque, secret: allSecret}},
		{ins: 0xA2, class: proprietary, name: "SEEK", command: opaqueBody},
		{ins: 0xA4, class: proprietary, name: "SELECT", addressing: selecting, command: opaqueBody, response: gsmFileStatus},
		{ins: 0xF2, class: proprietary, name: "STATUS", response: gsmFileStatus},
		{ins: 0xFA, class: proprietary, name: "SLEEP"},
		readBinary.in(proprietary),
		updateBinary.in(proprietary),
		simReadRecord.in(proprietary),
		simUpdateRecord.in(proprietary),
		getResponse.in(proprietary),
	}, toolkitInstructions...)),
}

// uicc is the platform of ETSI TS 102 221, under every application of a modern SIM.
var uicc = application{
	name:      "UICC",
	wholeCard: true,
	recognize: func(selected path, answer []byte) bool {
		_, hasPINStatus := iso7816.FindTLV(answer, tagFCP, 0xC6)
		return hasPINStatus || selected == path{df: masterFile, ef: efICCID} || selected == path{df: dfGSM}
	},
	base:  &plain,
	files: simFiles,
	tags:  uiccTags,
	statuses: []status{
		{0x62F1, 0x62F1, "more data available"},
		{0x62F2, 0x62F2, "more data available, proactive command waiting"},
		{0x62F3, 0x62F3, "response data available"},
		{0x63F1, 0x63F1, "more data expected"},
		{0x63F2, 0x63F2, "more data expected, proactive command waiting"},
		{0x6989, 0x6989, "secure channel security not satisfied"},
		{0x9100, 0x91FF, "OK, proactive command waiting"},
		{0x9200, 0x92FF, "OK, with news of a data transfer"},
		{0x9300, 0x9300, "toolkit busy"},
		{0x9850, 0x9850, "maximum value reached"},
		{0x9862, 0x9862, "authentication error, such as a wrong MAC"},
		{0x9863, 0x9863, "security session expired"},
	},
	instructions: index(append([]instruction{
		{ins: 0x20, name: "VERIFY PIN", p2: uiccPIN, command: pinBody},
		{ins: 0x24, name: "CHANGE PIN", p2: uiccPIN, command: pinBody},
		{ins: 0x26, name: "DISABLE PIN", p2: uiccPIN, command: pinBody},
		{ins: 0x28, name: "ENABLE PIN", p2: uiccPIN, command: pinBody},
		{ins: 0x2C, name: "UNBLOCK PIN", p2: uiccPIN, command: pinBody},
		{ins: 0x73, name: "MANAGE SECURE CHANNEL"},
		{ins: 0x75, name: "TRANSACT DATA"},
		{ins: 0x76, class: proprietary, name: "SUSPEND UICC", p1: parameter{values: codes{{0, "suspend"}, {1, "resume"}}}, response: opaqueBody},
		{ins: 0x78, class: proprietary, name: "GET IDENTITY", response: body{meaning: "subscriber identity", secret: allSecret}},
		{ins: 0x7A, class: proprietary, name: "EXCHANGE CAPABILITIES"},
		{ins: 0x88, name: "AUTHENTICATE", p2: reference, command: opaqueBody, response: sessionKeys},
		{ins: 0x89, name: "AUTHENTICATE", p2: reference, command: opaqueBody, response: sessionKeys},
		{ins: 0xAA, class: proprietary, name: "TERMINAL CAPABILITY", command: objectsBody},
		simReadRecord,
		{ins: 0xCB, class: proprietary, name: "RETRIEVE DATA"},
		{ins: 0xDB, class: proprietary, name: "SET DATA"},
		simUpdateRecord,
		{ins: 0xF2, class: proprietary, only: withP1P2(0x000C), name: "STATUS", p1: statusNews, p2: statusAnswer, traits: telltale},
		{ins: 0xF2, class: proprietary, name: "STATUS", p1: statusNews, p2: statusAnswer, response: objectsBody},
	}, toolkitInstructions...)),
}

// usim follows 3GPP TS 31.102.
var usim = application{
	name:  "USIM",
	aids:  []string{"A0000000871002"},
	base:  &uicc,
	files: usimFiles,
	tags:  uiccTags,
	instructions: index([]instruction{
		{ins: 0x88, name: "AUTHENTICATE", command: opaqueBody, response: sessionKeys,
			p2: parameter{role: "context", values: codes{{0x80, "GSM context"}, {0x81, "3G context"}, {0x82, "VGCS context"}, {0x84, "GBA context"}}}},
	}),
}

// isim follows 3GPP TS 31.103.
var isim = application{name: "ISIM", aids: []string{"A0000000871004"}, base: &uicc, files: isimFiles, tags: uiccTags}

var (
	chv     = parameter{values: codes{{1, "CHV1"}, {2, "CHV2"}}, aside: true}
	uiccPIN = parameter{role: "reference", aside: true, values: codes{
		{0x01, "PIN1"}, {0x0A, "ADM1"}, {0x0B, "ADM2"}, {0x0C, "ADM3"}, {0x0D, "ADM4"}, {0x0E, "ADM5"}, {0x11, "universal PIN"}, {0x81, "PIN2"},
	}}
	statusNews   = parameter{values: codes{{1, "application is initialised"}, {2, "application is about to end"}}}
	statusAnswer = parameter{values: codes{{0x00, "return the FCP"}, {0x01, "return the DF name"}, {0x0C, "return nothing"}}, quiet: true}

	simReadRecord   = instruction{ins: 0xB2, name: "READ RECORD", addressing: byRecord, response: fileContent}
	simUpdateRecord = instruction{ins: 0xDC, name: "UPDATE RECORD", addressing: byRecord, command: fileContent}

	sessionKeys   = body{meaning: "result and session keys", format: opaque, secret: allSecret}
	gsmFileStatus = body{meaning: "file status", format: opaque, detail: describeGSMFile}

	gsmFileTypes  = codes{{0x01, "MF"}, {0x02, "DF"}, {0x04, "EF"}}
	gsmStructures = codes{{0x00, "transparent"}, {0x01, "linear fixed"}, {0x03, "cyclic"}}
)

var uiccTags = &iso7816.Dictionary{Base: commonTags, Tags: []iso7816.TagInfo{
	{Parent: 0x62, Tag: 0xC6, Name: "PIN status template", Layout: iso7816.Nested},
	{Parent: 0xC6, Tag: 0x83, Name: "key reference"},
	{Parent: 0xC6, Tag: 0x90, Name: "which PINs are enabled"},
	{Parent: 0xC6, Tag: 0x95, Name: "usage qualifier"},
	{Parent: 0xA5, Tag: 0x80, Name: "UICC characteristics"},
	{Parent: 0xA5, Tag: 0x81, Name: "application power consumption"},
	{Parent: 0xA5, Tag: 0x82, Name: "least application clock frequency"},
	{Parent: 0xA5, Tag: 0x83, Name: "available memory", Layout: iso7816.Integer},
	{Parent: 0xA5, Tag: 0x87, Name: "supported system commands"},
	{Tag: 0xA9, Name: "terminal capability"},
	{Tag: 0xD0, Name: "proactive command", Detail: describeToolkitObjects},
	{Tag: 0xD1, Name: "SMS-PP download", Detail: describeToolkitObjects},
	{Tag: 0xD2, Name: "cell broadcast download", Detail: describeToolkitObjects},
	{Tag: 0xD3, Name: "menu selection", Detail: describeToolkitObjects},
	{Tag: 0xD4, Name: "call control", Detail: describeToolkitObjects},
	{Tag: 0xD5, Name: "short message control", Detail: describeToolkitObjects},
	{Tag: 0xD6, Name: "event download", Detail: describeToolkitObjects},
	{Tag: 0xD7, Name: "timer expiration", Detail: describeToolkitObjects},
}}

// findSessionKeys knows a USIM's successful AUTHENTICATE by its tag DB and the length of RES, 4 to 16 (3GPP TS 31.102 clause 7.1.2.1).
func findSessionKeys(_ header, data []byte, _ bool) decode.Mask {
	if len(data) < 2 || data[0] != 0xDB || data[1] < 4 || data[1] > 16 {
		return nil
	}
	return decode.Mask(nil).With(2, len(data))
}

// describeGSMFile follows GSM 11.11 clause 9.2.1.
func describeGSMFile(v decode.View) {
	fileType := gsmFileTypes.name(v.Byte(6))
	if fileType == "" {
		return
	}
	const elementaryFile = 0x04
	isEF := v.Byte(6) == elementaryFile
	if isEF {
		v.Count("sim.size", 2, 2, "bytes in the file")
	} else {
		v.Count("sim.size", 2, 2, "bytes free")
	}
	v.Code("sim.fileId", 4, 2, "")
	v.Code("sim.fileType", 6, 1, fileType)
	if isEF {
		v.Code("sim.structure", 13, 1, gsmStructures.name(v.Byte(13)))
		if v.Byte(13) != 0 {
			v.Count("sim.recordSize", 14, 1, "")
		}
		return
	}
	for i, code := range [...]string{"CHV1", "UNBLOCK CHV1", "CHV2", "UNBLOCK CHV2"} {
		// Bit 8 is set if the code has been initialised.
		if at := 18 + i; v.Byte(at)&0x80 != 0 {
			v.Slice(at, at+1).Number("sim.tries", uint64(v.Byte(at)&15), code)
		}
	}
}
