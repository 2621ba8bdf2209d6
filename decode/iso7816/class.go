package iso7816

// Class is a CLA byte (ISO/IEC 7816-4:2005 clause 5.1.1). The standard leaves the bits of a
// proprietary class open; the methods read them as GlobalPlatform and ETSI TS 102 221 do.
type Class byte

// ReaderClass is invalid for a card, so PC/SC part 3 uses it for commands to the reader.
const ReaderClass Class = 0xFF

// Channels is the number of logical channels that CLA can name.
const Channels = 20

// furtherClasses is the bit of the coding for channels 4 to 19.
const furtherClasses = 0x40

// Interindustry reports whether ISO/IEC 7816-4 defines the class, and so the instruction.
func (c Class) Interindustry() bool { return c < 0x20 || c >= 0x40 && c < 0x80 }

// Proprietary reports whether the application defines the class.
func (c Class) Proprietary() bool { return c >= 0x80 && c != ReaderClass }

// Channel returns the logical channel, below [Channels].
func (c Class) Channel() int {
	switch {
	case c == ReaderClass:
		return 0
	case c&furtherClasses != 0:
		return 4 + int(c&15)
	}
	return int(c & 3)
}

// Chained reports whether more commands of a chain follow. It is false for a
// proprietary class: 90, for one, is in wide use with no such meaning.
func (c Class) Chained() bool { return c.Interindustry() && c&0x10 != 0 }

// SecureMessaging returns how the command is protected.
func (c Class) SecureMessaging() SecureMessaging {
	switch {
	case c == ReaderClass:
		return NoSM
	case c&furtherClasses == 0:
		return SecureMessaging(c >> 2 & 3)
	case c&0x20 == 0:
		return NoSM
	case c.Proprietary():
		return ProprietarySM
	}
	return StandardSM
}

// SecureMessaging is the protection that a class announces.
type SecureMessaging uint8

const (
	// NoSM is a plain command.
	NoSM SecureMessaging = iota
	// ProprietarySM is in a format of the application's own.
	ProprietarySM
	// StandardSM is in the data objects of ISO/IEC 7816-4, with the header unprotected.
	StandardSM
	// StandardSMWithHeader is [StandardSM] with the header authenticated.
	StandardSMWithHeader
)

// String returns the protection in words.
func (s SecureMessaging) String() string {
	names := [...]string{"none", "proprietary", "ISO, header not protected", "ISO, header authenticated"}
	return entry(names[:], int(s))
}
