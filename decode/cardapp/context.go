package cardapp

import "github.com/ccidscope/ccidscope/decode/iso7816"

// Context is what a command meant when it was sent: enough to describe it and its response later.
// It is small, comparable and holds no pointer. The zero Context is for a response whose command is unknown.
type Context struct {
	// header and all that follows are, for a GET RESPONSE, those of the command that it fetches for.
	header
	// object is the data object that the command names.
	object iso7816.Tag
	// path is the file that the command works on.
	path path
	// scan is where the search for secrets stood at the end of the previous piece.
	scan scan
	app  appID
	// row is one more than the index of the instruction, in the table that lies hops bases below app.
	hops, row uint8
	flags     contextFlags
}

type contextFlags uint8

const (
	hasHeader contextFlags = 1 << iota
	hasData
	// fetches marks a GET RESPONSE whose origin is known.
	fetches
	// continuesCommand marks all but the first command of a chain.
	continuesCommand
	// continuesResponse marks response data that follows on from earlier data.
	continuesResponse
	// secretContent marks a file or data object that is secret.
	secretContent
)

func (c *Context) is(flag contextFlags) bool { return c.flags&flag != 0 }

func (c *Context) application() *application { return applications[c.app] }

// instruction returns the row that describes the response.
func (c *Context) instruction() *instruction {
	if c.row == 0 {
		return &unknownInstruction
	}
	app := c.application()
	for range c.hops {
		app = app.base
	}
	return &app.instructions.rows[c.row-1]
}

// sent returns the row that describes the command.
func (c *Context) sent() *instruction {
	if c.is(fetches) {
		return &getResponse
	}
	return c.instruction()
}

// complete makes up for a Context that was taken before the header had arrived.
func (c *Context) complete(command []byte) {
	if !c.is(hasHeader) {
		var fresh Session
		*c = fresh.Context(command)
	}
}

// protection trusts the bits of a proprietary class only for an instruction that is known.
func (c *Context) protection() iso7816.SecureMessaging {
	if !c.class.Interindustry() && c.instruction().name == "" {
		return iso7816.NoSM
	}
	return c.class.SecureMessaging()
}

// Name returns the instruction's name, such as "SELECT", or "" if it is unknown.
func (c Context) Name() string { return c.sent().name }

// Application returns the name of the application that the command is for, or "" if it is unknown.
func (c Context) Application() string { return c.application().name }

// RandomAnswer reports whether the response data is random by definition, as a challenge is.
func (c Context) RandomAnswer() bool { return c.instruction().traits&randomAnswer != 0 }

// Slow reports whether a card may need many seconds for the command, as for key generation.
func (c Context) Slow() bool { return c.sent().traits&slow != 0 }

// HasStatusWord reports whether a whole response ends in a status word. A card's always does, valid
// or not, if it has two bytes. A reader may answer its own class FF commands without one.
func (c Context) HasStatusWord(response []byte) bool {
	data, sw, ok := iso7816.SplitResponse(response)
	if !ok || c.class != iso7816.ReaderClass {
		return ok
	}
	if c.instruction().traits&bareAnswer != 0 && len(data) > 0 {
		return sw == iso7816.Success
	}
	return sw.Valid()
}
