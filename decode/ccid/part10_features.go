package ccid

import (
	"fmt"
	"iter"
	"strings"

	"github.com/ccidscope/ccidscope/decode"
	"github.com/ccidscope/ccidscope/decode/internal/dissect"
)

const (
	// featureListFunction asks for the control code of each feature (PC/SC part 10, 2.2).
	featureListFunction = 3400
	// featureBase plus a feature's tag is the function that libccid gives it.
	featureBase   = 0x330000
	featureEscape = 0x13
	featurePACE   = 0x20
)

// featureName returns "" for an unknown tag.
func featureName(tag byte) string {
	if tag == featurePACE {
		return "PACE"
	}
	return dissect.Pick(tag, "", "", "start PIN verification", "finish PIN verification", "start PIN modification",
		"finish PIN modification", "key pressed", "verify PIN", "modify PIN", "MCT reader command", "MCT universal command",
		"PIN properties", "abort", "set prompt", "verify PIN for an application", "modify PIN for an application",
		"write to the display", "get a key", "display properties", "properties", "escape")
}

var part10Formats = []controlFormat{
	{function: featureListFunction, name: "list features", describeReturned: describeFeatureList, result: featureListText},
	pinFeature(0x01, pinLayout{indexes: 1, part10: true}),
	pinFeature(0x02, pinLayout{}),
	pinFeature(0x03, pinLayout{modify: true, indexes: maxIndexes, part10: true}),
	pinFeature(0x04, pinLayout{}),
	pinFeature(0x06, pinLayout{indexes: 1, part10: true}),
	pinFeature(0x07, pinLayout{modify: true, indexes: maxIndexes, part10: true}),
	{function: featureBase + 0x0A, name: featureName(0x0A), describeReturned: describePINProperties, result: pinPropertiesText},
	{function: featureBase + 0x0F, name: featureName(0x0F), describeSent: describeWriteDisplay},
	{function: featureBase + 0x10, name: featureName(0x10), secretReturned: true},
	{function: featureBase + 0x11, name: featureName(0x11), describeReturned: describeDisplayProperties},
	{function: featureBase + 0x12, name: featureName(0x12), describeReturned: describeProperties, result: propertiesText},
	// The host may supply the password of PACE.
	{function: featureBase + featurePACE, name: featureName(featurePACE), secretSent: true},
}

func pinFeature(tag byte, l pinLayout) controlFormat {
	return controlFormat{
		function: featureBase + uint32(tag), name: featureName(tag), pin: l,
		describeReturned: func(v decode.View) int {
			v.Code("part10.abStatus", 0, 2, pinStatus(v.Uint(0, 2)))
			return 2
		},
		result: func(returned []byte) string {
			if len(returned) != 2 {
				return counted(len(returned), "byte")
			}
			return fmt.Sprintf("%X %s", returned, pinStatus(detached(returned).Uint(0, 2)))
		},
	}
}

// pinStatus words the status words that come from the driver or the reader, and not from the card.
func pinStatus(status uint64) string {
	if status == 0x6B80 {
		return "structure has a bad parameter"
	}
	return dissect.Pick(status-0x6400, "from the card", "entry timed out", "entry cancelled",
		"the two entries of the new PIN differ", "PIN too short or too long")
}

// entries yields each whole tag, one-byte length and value in v.
func entries(v decode.View) iter.Seq[decode.View] {
	return func(yield func(decode.View) bool) {
		for size := 2 + int(v.Byte(1)); size <= v.Len() && yield(v.Slice(0, size)); size = 2 + int(v.Byte(1)) {
			v = v.From(size)
		}
	}
}

func featureListText(returned []byte) string {
	var names []string
	for entry := range entries(detached(returned)) {
		name := featureName(entry.Byte(0))
		names = append(names, dissect.Either(name != "", name, fmt.Sprintf("feature %02X", entry.Byte(0))))
	}
	return strings.Join(names, ", ")
}

func describeFeatureList(v decode.View) (size int) {
	for entry := range entries(v) {
		name := featureName(entry.Byte(0))
		g := describeEntry(entry, "part10.feature", name)
		if g.Len() == 4 {
			g.Code("part10.featureCode", 0, 4, "")
		} else {
			g.Rest("part10.abData", 0, "")
		}
		size += entry.Len()
	}
	return size
}

// describeEntry adds an entry's heading, tag and length, and returns a view of its value.
func describeEntry(entry decode.View, group, name string) (value decode.View) {
	g := entry.Group(group, name)
	g.Code("part10.tag", 0, 1, name)
	g.Count("part10.length", 1, 1, "")
	return g.From(2)
}

func displaySize(layout uint64) string {
	if layout == 0 {
		return "no display"
	}
	return counted(int(layout>>8), "line") + " of " + counted(int(layout&0xFF), "character")
}

func describeDisplayLayout(v decode.View, at int) {
	v.CodeLE("ccid.wLcdLayout", at, 2, displaySize(v.UintLE(at, 2)))
}

func describeSecondTimeout(v decode.View, at int) {
	v.Count("part10.bTimeOut2", at, 1, dissect.Either(v.Byte(at) != 0, "has a second timeout", "has one timeout only"))
}

func describePINProperties(v decode.View) (size int) {
	describeDisplayLayout(v, 0)
	describeFlags(v, "ccid.bEntryValidationCondition", 2, 1, validationConditions)
	describeSecondTimeout(v, 3)
	return 4
}

func pinPropertiesText(returned []byte) string {
	if len(returned) < 4 {
		return ""
	}
	return displaySize(littleEndian(returned, 0, 2))
}

func describeDisplayProperties(v decode.View) (size int) {
	// The APG8201 manual (9.3.8) gives the PIN properties here. No line is over 255 characters wide.
	if v.Byte(1) != 0 {
		return describePINProperties(v)
	}
	v.CountLE("part10.wLcdMaxCharacters", 0, 2, "")
	v.CountLE("part10.wLcdMaxLines", 2, 2, "")
	return 4
}

func describeWriteDisplay(v decode.View) (size int) {
	v.CountLE("part10.wDisplayTime", 0, 2, "milliseconds")
	v.Count("part10.bPosX", 2, 1, "")
	v.Count("part10.bPosY", 3, 1, "")
	describeLanguage(v, "ccid.wLangId", 4)
	v.Count("part10.bStringLength", 6, 1, "")
	v.Text("part10.bString", 7, v.Len()-7, "")
	return v.Len()
}

const propertyFirmware = 8

// properties are indexed by tag. A size of 0 is any size.
var properties = [...]struct {
	name string
	size int
}{
	1: {"wLcdLayout", 2}, 2: {"bEntryValidationCondition", 1}, 3: {"bTimeOut2", 1}, 4: {"wLcdMaxCharacters", 2},
	5: {"wLcdMaxLines", 2}, 6: {"bMinPINSize", 1}, 7: {"bMaxPINSize", 1}, propertyFirmware: {"sFirmwareID", 0},
	9: {"bPPDUSupport", 1}, 10: {"dwMaxAPDUDataSize", 4}, 11: {"wIdVendor", 2}, 12: {"wIdProduct", 2},
}

func propertiesText(returned []byte) string {
	count, firmware := 0, ""
	for entry := range entries(detached(returned)) {
		if count++; entry.Byte(0) == propertyFirmware {
			firmware = ", firmware " + quoted(entry.From(2).Data())
		}
	}
	return counted(count, "value") + firmware
}

func describeProperties(v decode.View) (size int) {
	for entry := range entries(v) {
		size += entry.Len()
		tag := int(entry.Byte(0))
		if tag >= len(properties) {
			tag = 0
		}
		property := properties[tag]
		value := describeEntry(entry, "part10.property", property.name)
		switch {
		case tag == propertyFirmware:
			value.Text("ccid.firmware", 0, value.Len(), "")
		case tag == 0 || value.Len() != property.size:
			value.Rest("part10.abData", 0, "")
		case tag == 1:
			describeDisplayLayout(value, 0)
		case tag == 2:
			describeFlags(value, "ccid.bEntryValidationCondition", 0, 1, validationConditions)
		case tag == 3:
			describeSecondTimeout(value, 0)
		case tag == 9 || tag >= 11:
			value.CodeLE("part10."+property.name, 0, property.size, "")
		default:
			value.CountLE("part10."+property.name, 0, property.size, "")
		}
	}
	return size
}
