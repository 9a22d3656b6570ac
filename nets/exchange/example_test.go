package exchange_test

import (
	"fmt"
	"log"
	"os"

	"github.com/tpn/tpn/nets/exchange"
	"github.com/tpn/tpn/petri"
)

func ExampleRead() {
	const file = `<pnml><net id="lamp">
		<place id="on"><initialMarking><text>1</text></initialMarking></place>
		<transition id="fail"/>
		<arc id="a" source="on" target="fail"/>
	</net></pnml>`
	model, err := exchange.Read("lamp.pnml", []byte(file), exchange.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(model.Net.Transitions[0].Name, model.Net.Transitions[0].Rate)
	fmt.Println(model.Notices[0])
	// Output:
	// fail 1
	// lamp.pnml: the net is untimed, so every transition got rate 1
}

func ExampleWrite() {
	const file = `<project><gspn name="repair">
		<nodes>
			<template name="N" type="INTEGER" last-binding="2"/>
			<place name="up" marking="N"/>
			<transition name="fail" type="EXP" delay="0.1"/>
		</nodes>
		<edges><arc kind="INPUT" tail="up" head="fail"/></edges>
	</gspn></project>`
	model, err := exchange.Read("repair.PNPRO", []byte(file), exchange.Options{})
	if err == nil {
		_, err = exchange.Write(os.Stdout, model, exchange.TOML, petri.Overrides{"N": "5"})
	}
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// name = "repair"
	// semantics = "race"
	//
	// [params]
	// N = 5
	//
	// [places]
	// up = "N"
	//
	// [transitions]
	// fail = { in = ["up"], rate = 0.1, servers = "inf" }
}
