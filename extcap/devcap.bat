@echo off
rem Runs the checkout that holds this file.
node "%~dp0..\dist\devcap.cjs" %*
