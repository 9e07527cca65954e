from hpctori.cli.main import main

main()
