package cardapp

import (
	"cmp"

	"github.com/ccidscope/ccidscope/decode/iso7816"
)

// Session follows the state of one card. The zero Session is ready, and a copy is independent.
type Session struct {
	channels [iso7816.Channels]channel
	// home is the application of the card as a whole, such as a UICC's.
	home appID
	// fetch is the Context of a GET RESPONSE, and chain that of the next command in a chain, if one came now.
	fetch, chain Context
}

type channel struct {
	path path
	app  appID
	// chosen is set once app holds, even if it is unknown. Until then the session's home does.
	chosen bool
}

const (
	insGetResponse = 0xC0
	chainingBit    = 0x10
)

// Reset forgets everything, as the card does when it is reset.
func (s *Session) Reset() { *s = Session{} }

// Context works out what a command, or any prefix of one, means now. It changes nothing.
func (s *Session) Context(command []byte) Context {
	if len(command) < iso7816.HeaderLength {
		return Context{}
	}
	h := headerOf(command)
	switch {
	case h.ins == insGetResponse && s.fetch.is(hasHeader):
		return s.fetch
	case s.chain.is(hasHeader) && h.class|chainingBit == s.chain.class && h.ins == s.chain.ins && h.p1p2() == s.chain.p1p2():
		c := s.chain
		c.class = h.class
		return c
	}
	c := Context{header: h, flags: hasHeader}
	c.app, c.path = s.addressee(h.class)
	c.findInstruction()
	if len(command) > iso7816.HeaderLength+1 {
		c.flags |= hasData
	}
	if how := c.instruction().addressing; how != byParameters {
		c.address(how, command)
	}
	return c
}

// addressee returns the application and the file that a command of this class goes to.
func (s *Session) addressee(class iso7816.Class) (appID, path) {
	ch := &s.channels[class.Channel()]
	app := s.home
	if ch.chosen {
		app = ch.app
	}
	// A selected applet may use any proprietary class for its own ends.
	if class == iso7816.ReaderClass || class.Proprietary() && (!ch.chosen || applications[app].files != nil) {
		if owner := findApp(func(a *application) bool { return a.class == class }); owner != noApp {
			app = owner
		}
	}
	return app, ch.path
}

func (c *Context) findInstruction() {
	c.hops = 0
	for app := c.application(); app != nil; app = app.base {
		if c.row = app.instructions.find(c.header); c.row != 0 {
			return
		}
		c.hops++
	}
	c.hops = 0
}

// Observe takes in a whole exchange. c is the Context of the whole command, and response is empty if none came.
func (s *Session) Observe(c Context, command, response []byte) {
	data, sw, answered := iso7816.SplitResponse(response)
	s.followChain(c, command, !answered || sw == iso7816.Success)
	s.followFetch(c, data, sw)
	op := c.instruction()
	switch {
	case !c.is(hasHeader) || c.class == iso7816.ReaderClass:
	case op.addressing == selecting && !answered:
		s.channels[c.class.Channel()] = channel{}
	case !accepted(sw):
	case op.addressing == selecting:
		s.followSelect(c, data)
	case op.addressing == byOffset || op.addressing == byRecord:
		// A short identifier selects its file (ISO/IEC 7816-4:2005 clause 7.2.2).
		s.channels[c.class.Channel()].path = c.path
	case op.traits&managesChannels != 0 && sw == iso7816.Success:
		s.followChannels(c, data)
	case c.app == noApp && c.class.Proprietary():
		s.followTelltale(c)
	}
}

// accepted reports whether the card did what it was asked, be it with a warning or with more to say.
func accepted(sw iso7816.StatusWord) bool {
	switch sw.SW1() {
	case 0x90, 0x91, 0x9F, 0x61, 0x62, 0x63:
		return true
	}
	return false
}

func (s *Session) followChain(c Context, command []byte, goesOn bool) {
	s.chain = Context{}
	if goesOn && c.class.Chained() && !c.is(fetches) {
		_, c.scan = c.commandScan().search(&c.instruction().command.secret, iso7816.ParseCommand(command).Data)
		c.flags |= continuesCommand
		s.chain = c
	}
}

func (s *Session) followFetch(c Context, data []byte, sw iso7816.StatusWord) {
	// Under T=0, the data that goes with a warning has to be fetched too. 9E and 9F are a SIM's 61.
	sw1 := sw.SW1()
	more := sw1 == 0x61 || sw1 == 0x9E || sw1 == 0x9F || (sw1 == 0x62 || sw1 == 0x63) && len(data) == 0
	switch {
	case more && c.is(hasHeader):
		if len(data) > 0 {
			_, c.scan = c.responseScan().search(&c.instruction().response.secret, data)
			c.flags |= continuesResponse
		}
		c.flags |= fetches
		s.fetch = c
	case c.is(fetches) && len(data) == 0 && sw != iso7816.Success:
		// A GET RESPONSE that failed may be tried again.
	default:
		s.fetch = Context{}
	}
}

func (s *Session) followSelect(c Context, answer []byte) {
	ch := &s.channels[c.class.Channel()]
	ch.path = c.path
	if c.p1 == selectByName {
		ch.app, ch.chosen = c.app, true
	} else if c.path == (path{df: masterFile}) && c.application().files == nil {
		ch.app, ch.chosen = noApp, false
	}
	app := c.app
	if (app == noApp || applications[app].wholeCard) && !c.is(continuesResponse) {
		app = cmp.Or(recognize(c.path, answer), app)
	}
	if app != c.app && !applications[app].wholeCard {
		ch.app, ch.chosen = app, true
	}
	for a := applications[app]; a != nil; a = a.base {
		if a.wholeCard {
			s.home = findApp(func(other *application) bool { return other == a })
		}
	}
}

// recognize tells an application from the answer to SELECT, when the command named it in part or not at all.
func recognize(selected path, answer []byte) appID {
	if template, _ := iso7816.NextTLV(answer, 0); template.Tag == tagFCI || template.Tag == tagFCP {
		name, _ := iso7816.FindTLV(template.Value, tagDFName)
		if app := appNamed(name); app != noApp {
			return app
		}
	}
	return findApp(func(a *application) bool { return a.recognize != nil && a.recognize(selected, answer) })
}

// followChannels follows MANAGE CHANNEL (ISO/IEC 7816-4:2005 clause 7.1.2).
func (s *Session) followChannels(c Context, data []byte) {
	from, number := c.class.Channel(), int(c.p2)
	opens := c.p1 == 0
	switch {
	case number == 0 && opens && len(data) == 1:
		number = int(data[0])
	case number == 0 && !opens:
		number = from
	}
	if number == 0 || number >= len(s.channels) {
		return
	}
	s.channels[number] = channel{}
	if opens && from != 0 {
		s.channels[number] = s.channels[from]
		s.channels[number].path.ef = 0
	}
}

// followTelltale finds the application in a trace that began after the SELECT.
func (s *Session) followTelltale(c Context) {
	app := findApp(func(a *application) bool {
		row := a.instructions.find(c.header)
		return row != 0 && a.instructions.rows[row-1].traits&telltale != 0
	})
	switch ch := &s.channels[c.class.Channel()]; {
	case applications[app].wholeCard:
		s.home = app
	case app != noApp:
		ch.app, ch.chosen = app, true
	}
}
