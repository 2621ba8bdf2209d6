package ccid

import "github.com/ccidscope/ccidscope/decode"

// Vendor is a reader model, or a family of them, with its own escapes, error codes and limits.
// Apart from the constants, its values may change between releases: keep names, not numbers.
type Vendor uint8

const (
	// GenericVendor is any reader of which only the standard is known.
	GenericVendor Vendor = iota
	// SerialVendor is what serial framing implies: a Gemalto serial reader or a compatible one.
	SerialVendor
)

// profiles is indexed by Vendor. A new vendor is a file with its profile, and a line here.
var profiles = [...]*profile{
	GenericVendor: {name: "generic"},
	SerialVendor:  &gemaltoSerial,
	&gemalto,
	&gemPCTwin,
	&gemPCPinpad,
	&proxDU,
	&apg8201,
	&spr532,
	&sec1210,
}

// profile is all that is known about a Vendor.
type profile struct {
	name string
	// usbVendor, if set, claims that vendor's products that no profile lists as a model.
	usbVendor uint16
	models    []model
	// level is the exchange level after a reset, if all the models agree.
	level Level
	// escapes and failures are lists of tables, so that models can share them. The first match wins.
	escapes  [][]escape
	failures [][]failure
	controls []controlFormat
	// recognises reports whether the data of an escape or its answer can only be this vendor's.
	recognises func(data []byte) bool
	// maxCommand and maxAnswer are the sizes of the longest messages, or 0 if they are not known.
	maxCommand, maxAnswer int
	// limits lists what the manual forbids in IccPowerOn, SetParameters or Secure.
	limits func(Message) []limit
}

type model struct {
	vendor, product uint16
	name            string
}

// limit is a restriction of a manual that the field at an offset of a command breaks.
type limit struct {
	offset int
	text   string
}

func (v Vendor) profile() *profile {
	if int(v) >= len(profiles) {
		v = GenericVendor
	}
	return profiles[v]
}

// String returns the name that [VendorByName] takes.
func (v Vendor) String() string { return v.profile().name }

// Level returns the exchange level that the reader starts at, if its identity tells.
func (v Vendor) Level() Level { return v.profile().level }

// VendorNames lists the names that [VendorByName] takes.
func VendorNames() []string {
	names := make([]string, len(profiles))
	for i, p := range profiles {
		names[i] = p.name
	}
	return names
}

// VendorByName finds a vendor by one of [VendorNames].
func VendorByName(name string) (Vendor, bool) {
	for i, p := range profiles {
		if p.name == name {
			return Vendor(i), true
		}
	}
	return GenericVendor, false
}

// VendorByUSB returns the vendor for a USB id, or [GenericVendor].
func VendorByUSB(vendor, product uint16) Vendor {
	v, _ := findModel(vendor, product)
	return v
}

// ReaderName returns the name of the model with a USB id, or "" if it is not known.
func ReaderName(vendor, product uint16) string {
	_, name := findModel(vendor, product)
	return name
}

func findModel(vendor, product uint16) (family Vendor, name string) {
	for i, p := range profiles {
		for _, m := range p.models {
			if m.vendor == vendor && m.product == product {
				return Vendor(i), m.name
			}
		}
		if vendor != 0 && p.usbVendor == vendor {
			family = Vendor(i)
		}
	}
	return family, ""
}

// GuessVendor returns the vendor whose escapes have an unmistakable shape that data has, or
// [GenericVendor]. The data is that of an Escape or its answer, without the header.
func GuessVendor(data []byte) Vendor {
	for i, p := range profiles {
		if p.recognises != nil && p.recognises(data) {
			return Vendor(i)
		}
	}
	return GenericVendor
}

// checkLimits reports what the reader's manual forbids. Later firmware under the same USB id often
// allows more, so a refused value is a note here, and a real refusal quotes it in its error text.
func (v Vendor) checkLimits(m *Message, found *decode.Findings) {
	p := v.profile()
	most := p.maxCommand
	if m.Type.IsAnswer() {
		most = p.maxAnswer
	}
	if size := HeaderSize + len(m.Data); most != 0 && size > most {
		found.AddAs(decode.Warning, "ccid.limit", m.sender(), "this reader's messages have at most %d bytes, but %v has %d", most, m.Type, size)
	}
	switch m.Type {
	case IccPowerOn, SetParameters, Secure:
		for _, l := range p.brokenLimits(*m) {
			found.Add("ccid.limit", decode.Host, "%s", l.text)
		}
	case Escape:
		v.checkEscape(m.Data, found)
	}
}

func (p *profile) brokenLimits(command Message) []limit {
	if p.limits == nil {
		return nil
	}
	return p.limits(command)
}

// limitAt returns, after a colon, the limit that a command breaks at an offset, or "".
func (v Vendor) limitAt(command Message, offset int) string {
	for _, l := range v.profile().brokenLimits(command) {
		if l.offset == offset {
			return ": " + l.text
		}
	}
	return ""
}
