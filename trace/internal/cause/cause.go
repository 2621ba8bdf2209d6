// Package cause knows which faults only follow from earlier ones, so that one fault gives one finding.
//
// The decoders record each [Fact] as they meet it. Before they report a [Symptom], they ask
// whether the history explains it. What explains what, and for how long, is one table here.
package cause

// Symptom is a set of faults that an earlier fact can explain.
type Symptom uint16

// The first three concern the whole link, and the others one slot.
const (
	// MissingCommand is an answer without a command, or bytes that begin no message.
	MissingCommand Symptom = 1 << iota
	// OutOfTurn is a message that does not follow from the one before it: a NAK for an intact
	// frame, an answer that nobody awaits, a chain or a 61XX that is left unfinished.
	OutOfTurn
	// WrongSeq is a CCID answer with another bSeq than its command's.
	WrongSeq

	// Silence is the open command getting no answer.
	Silence
	// LateAnswer is an answer to the command before the open one.
	LateAnswer
	// BlockOrder is a T=1 or GBP block with an unexpected sequence number, or one that refuses an intact block.
	BlockOrder
	// TransferOrder is a GemCore fetch or tail that nothing has announced.
	TransferOrder
	// Failure is the reader reporting that the open command has failed.
	Failure
	// CardFailure is a Failure that the reader puts down to the card or its contacts.
	CardFailure
	// PowerOnFailure is a card that gives no ATR.
	PowerOnFailure

	linkWide = MissingCommand | OutOfTurn | WrongSeq
)

// Fact is something that explains later symptoms, or that ends such an explanation.
type Fact uint8

const (
	// LinkFault is a fault below the protocol, such as noise or a failed USB transfer, which may have swallowed a message.
	LinkFault Fact = iota
	// Gap is a stretch of unknown length that the trace lacks.
	Gap
	// DriverMessage is a driver's own word on what went wrong.
	DriverMessage

	// CommandSent is recorded once a command has been checked, and BareCommandSent likewise
	// for card traffic that a log gives without the reader's protocol.
	CommandSent
	BareCommandSent
	// FaultyCommand is a command with a warning or an error of its own.
	FaultyCommand
	// ParametersSet is a command that sets the parameters, or resets them with the card.
	// FaultyParameters is such a command with a warning or an error of its own.
	ParametersSet
	FaultyParameters
	// DamagedCommand and DamagedAnswer are GemCore frames that fail their checks.
	DamagedCommand
	DamagedAnswer
	// CutMessage is a GemCore command or answer that lacks its end, and WholeCommand a command that does not.
	CutMessage
	WholeCommand
	// CommandWithdrawn is an abort or a resynchronisation, after which no answer is due.
	CommandWithdrawn

	// SeqMatched and SeqMismatched compare an answer's bSeq with its command's.
	SeqMatched
	SeqMismatched
	// StrayAnswer is a CCID answer to no open command. A host that does not check bSeq takes it for its own.
	StrayAnswer
	// UnaskedAnswer is a GemCore answer while no command is open.
	UnaskedAnswer
	// SilenceReported is a finding that the open command has no answer, or something else in its place.
	SilenceReported
	// BlockLost is a T=1 or GBP block that never arrived, or that the trace may lack.
	BlockLost
	// HardwareError is the reader's interrupt message of that name.
	HardwareError
	// CardAnswered is a transfer that succeeded.
	CardAnswered
	// PowerOnFailureReported holds until PowerStateChanged: an ATR, or an empty slot. Drivers keep trying in between.
	PowerOnFailureReported
	PowerStateChanged

	facts
)

// effects says which symptoms each fact explains from then on, and which it makes worth reporting again.
var effects = [facts]struct{ explains, ends Symptom }{
	LinkFault:     {explains: OutOfTurn | Silence | BlockOrder},
	Gap:           {explains: OutOfTurn | Silence | MissingCommand, ends: PowerOnFailure},
	DriverMessage: {explains: OutOfTurn},

	CommandSent:      {ends: MissingCommand | OutOfTurn | Silence | LateAnswer | Failure},
	BareCommandSent:  {ends: OutOfTurn},
	FaultyCommand:    {explains: Failure},
	ParametersSet:    {ends: CardFailure},
	FaultyParameters: {explains: CardFailure},
	DamagedCommand:   {explains: Silence | OutOfTurn},
	DamagedAnswer:    {explains: Silence},
	CutMessage:       {explains: TransferOrder},
	WholeCommand:     {ends: TransferOrder},
	CommandWithdrawn: {explains: Silence},

	SeqMatched:             {ends: WrongSeq},
	SeqMismatched:          {explains: WrongSeq},
	StrayAnswer:            {explains: Silence | BlockOrder},
	UnaskedAnswer:          {explains: OutOfTurn},
	SilenceReported:        {explains: Silence},
	BlockLost:              {explains: BlockOrder},
	HardwareError:          {explains: Failure},
	CardAnswered:           {ends: CardFailure},
	PowerOnFailureReported: {explains: PowerOnFailure},
	PowerStateChanged:      {ends: PowerOnFailure},
}
