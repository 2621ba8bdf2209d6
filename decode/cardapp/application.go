package cardapp

import "github.com/ccidscope/ccidscope/decode/iso7816"

// application is the table that describes one card application.
type application struct {
	name string
	// aids are the beginnings, in upper-case hex, of the names that select it.
	aids []string
	// class, unless 0, is a CLA that belongs to the application without any SELECT.
	class iso7816.Class
	// wholeCard is set if, once recognised, it is what every channel speaks until a SELECT by name.
	wholeCard bool
	// recognize, if set, tells the application from the file that a SELECT chose and the answer to it.
	recognize func(selected path, answer []byte) bool
	// base has the instructions, status words and files that this application lacks.
	base *application

	instructions instructionSet
	statuses     []status
	tags         *iso7816.Dictionary
	files        []file
	// secretObjects are the data objects whose content is secret in GET DATA and PUT DATA.
	secretObjects []iso7816.Tag
}

// appID is an index in applications.
type appID uint8

const noApp appID = 0

func findApp(matches func(*application) bool) appID {
	for id, app := range applications {
		if matches(app) {
			return appID(id)
		}
	}
	return noApp
}

// status is an application's or an instruction's meaning for the status words from first to last.
type status struct {
	first, last iso7816.StatusWord
	meaning     string
}

func statusMeaning(statuses []status, sw iso7816.StatusWord) string {
	for i := range statuses {
		if s := &statuses[i]; s.first <= sw && sw <= s.last {
			return s.meaning
		}
	}
	return ""
}

// codes name the values of a byte.
type codes []struct {
	value byte
	name  string
}

func (c codes) name(value byte) string {
	for i := range c {
		if c[i].value == value {
			return c[i].name
		}
	}
	return ""
}
