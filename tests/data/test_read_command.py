from gridahead.cli.main import main


def test_read_prints_even_steps_with_offsets_and_says_what_it_assumed(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(
        "Zeit;Energie (Wh)\n21.02.2024 10:00;100,5\n21.02.2024 10:30;\n21.02.2024 11:00;400\n"
    )
    assert main(["read", str(tmp_path / "a.csv"), "--timezone", "Europe/Berlin", "--stamps", "end"]) == 0
    out, err = capsys.readouterr()
    assert out.splitlines() == [
        "time,value",
        "2024-02-21T09:30:00+01:00,0.201",
        "2024-02-21T10:00:00+01:00,",
        "2024-02-21T10:30:00+01:00,0.8",
    ]
    assert "is read in Wh" in err


def test_a_doubt_is_bad_input_and_names_its_flag(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("time,kW\n01/02/2024 10:00,1\n01/02/2024 11:00,2\n")
    assert main(["read", str(tmp_path / "a.csv")]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert "--date-order" in err


def test_a_wrong_flag_is_bad_input(tmp_path, capsys):
    assert main(["read", str(tmp_path / "a.csv"), "--timezone", "Europe/Berln"]) == 2
    assert 'Did you mean "Europe/Berlin"' in capsys.readouterr().err
