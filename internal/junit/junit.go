// Package junit writes the XML report that CI systems show as test results.
package junit

import (
	"encoding/xml"
	"io"
)

// Suite is the results for one input.
type Suite struct {
	Name  string `xml:"name,attr"`
	Cases []Case `xml:"testcase"`
}

// Case is one result. It has passed if it has neither a Failure nor an Error.
type Case struct {
	Name  string `xml:"name,attr"`
	Class string `xml:"classname,attr"`
	// Failure is a fault that was found, and Error is why the input could not be examined.
	Failure *Problem `xml:"failure"`
	Error   *Problem `xml:"error"`
	Output  string   `xml:"system-out,omitempty"`
}

// Problem is a line that says what is wrong, and the details.
type Problem struct {
	Message string `xml:"message,attr"`
	Type    string `xml:"type,attr,omitempty"`
	Details string `xml:",chardata"`
}

type totals struct {
	Tests    int `xml:"tests,attr"`
	Failures int `xml:"failures,attr"`
	Errors   int `xml:"errors,attr"`
}

func (t *totals) add(cases []Case) {
	for _, c := range cases {
		t.Tests++
		if c.Failure != nil {
			t.Failures++
		}
		if c.Error != nil {
			t.Errors++
		}
	}
}

type countedSuite struct {
	Suite
	totals
}

// Write writes a whole report.
func Write(w io.Writer, name string, suites []Suite) error {
	report := struct {
		XMLName xml.Name `xml:"testsuites"`
		Name    string   `xml:"name,attr"`
		totals
		Suites []countedSuite `xml:"testsuite"`
	}{Name: name}
	for _, s := range suites {
		counted := countedSuite{Suite: s}
		counted.add(s.Cases)
		report.add(s.Cases)
		report.Suites = append(report.Suites, counted)
	}
	text, err := xml.MarshalIndent(report, "", "  ")
	if err == nil {
		_, err = io.WriteString(w, xml.Header+string(text)+"\n")
	}
	return err
}
