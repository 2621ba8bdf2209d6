package trace

// Limits keep memory bounded on any input. docs/limits.md lists them.
const (
	// maxMessage is the longest CCID message: an extended APDU behind a header, and room to spare.
	maxMessage = 1 << 17
	// maxAPDU is the most bytes kept of a command or of a response. ISO 7816-4 allows 65,544.
	maxAPDU = 1 << 17
	// maxJoined is the most bytes that Options.Join puts into one APDU.
	maxJoined = 1 << 20
	// maxReaders is the number of readers followed at once.
	maxReaders = 256
	// maxDevices is the number of USB devices remembered. Past it, those that are not readers are forgotten.
	maxDevices = 1024
	// maxHeldRecords and maxHeldBytes bound what is kept of a USB device until it proves to be a reader.
	maxHeldRecords, maxHeldBytes = 96, 1 << 14
	// maxNoiseRow is the most bytes in one noise event.
	maxNoiseRow = 256
	// maxNoiseRun is the most noise in a row that is read of a raw dump, which is by then plainly no serial line.
	maxNoiseRun = 4 << 20
	// maxPendingFindings is how many findings wait for their exchange before they get an event of their own.
	maxPendingFindings = 256
)
